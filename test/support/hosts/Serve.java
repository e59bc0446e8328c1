import java.io.File;
import java.io.IOException;
import java.net.InetSocketAddress;
import javax.servlet.http.HttpServletRequest;
import org.eclipse.jetty.server.Server;
import org.eclipse.jetty.servlet.ServletContextHandler;
import org.eclipse.jetty.servlet.ServletHolder;
import org.eclipse.jgit.http.server.GitServlet;
import org.eclipse.jgit.transport.ReceivePack;
import org.eclipse.jgit.transport.resolver.FileResolver;
import org.eclipse.jgit.transport.resolver.ServiceNotEnabledException;

/** Serves the repositories under a folder with JGit, on loopback. Takes the folder and the port. */
public class Serve {
  public static void main(String[] args) throws Exception {
    GitServlet git = new GitServlet();
    git.setRepositoryResolver(new FileResolver<HttpServletRequest>(new File(args[0]), true));
    git.setReceivePackFactory((request, repository) -> {
      if (!repository.getConfig().getBoolean("http", "receivepack", true)) throw new ServiceNotEnabledException();
      return new ReceivePack(repository) {
        // This version rescans a pack in a busy loop for as long as it is under 2.5 seconds old.
        @Override
        protected void receivePackAndCheckConnectivity() throws IOException {
          super.receivePackAndCheckConnectivity();
          for (File file : new File(repository.getDirectory(), "objects/pack").listFiles()) file.setLastModified(1000);
        }
      };
    });
    ServletContextHandler context = new ServletContextHandler();
    context.addServlet(new ServletHolder(git), "/*");
    Server server = new Server(new InetSocketAddress("127.0.0.1", Integer.parseInt(args[1])));
    server.setHandler(context);
    server.start();
    server.join();
  }
}
