import { invalid } from '../api/error.ts'
import type { Credentials, RemoteOptions } from '../api/sync.ts'

/** What proves who is calling. None of it is stored. */
export interface SignIn extends Pick<RemoteOptions, 'auth' | 'headers' | 'credentials'> {
  /** Goes with a token. */
  readonly username?: string | undefined
}

/**
 * Checks a remote's address, and parts it from any credentials in it. Only `url` may be stored or shown. A name with no
 * password is given both ways: as a token, and as the user name for a token from elsewhere.
 */
export function parseRemoteUrl(address: string): { url: string; auth: Credentials | undefined; username?: string } {
  const parsed = parse(address)
  if (!parsed || parsed.search || parsed.hash) {
    throw invalid(
      "A remote's URL must be an http(s) address with no query, such as https://github.com/ada/notes.git. A browser cannot use SSH.",
    )
  }
  const [username, password] = [decode(parsed.username), decode(parsed.password)]
  const auth = password ? { username, password } : username ? { token: username } : undefined
  return { url: parsed.origin + parsed.pathname.replace(/\/+$/, ''), auth, ...(username && !password && { username }) }
}

function parse(address: string): URL | undefined {
  try {
    const url = new URL(address)
    return /^https?:$/.test(url.protocol) ? url : undefined
  } catch {
    return undefined
  }
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}

/** Parts a remote's options into its address and its `SignIn`. */
export function splitRemote(options: RemoteOptions & SignIn): { url: string; signIn: SignIn } {
  const { url, auth, username } = parseRemoteUrl(options?.url)
  const { headers, credentials } = options
  return {
    url,
    signIn: {
      auth: options.auth ?? auth,
      username: options.auth && (options.username ?? username),
      headers,
      credentials,
    },
  }
}
