import { CodeSample } from '../tutorial/code-sample.tsx'

const CODE = `import { open } from 'offshoot'

const db = await open('notes')
await db.exec('CREATE TABLE IF NOT EXISTS notes (text TEXT)')
await db.insert('notes', { text: 'Buy milk' }) // one commit`

export function Install() {
  return (
    <section className="install halves" aria-label="Install">
      <div className="stack tight">
        <h2 className="title">Put it in your app</h2>
        <p className="muted">
          Run <code>npm pack</code> in a clone of Offshoot, and install the tarball.
        </p>
        <pre className="code">npm install /path/to/offshoot-0.1.0.tgz</pre>
        <p>
          Then follow <a href="#/manual/getting-started">Getting started</a>, or{' '}
          <a href="#/manual">browse the manual</a>.
        </p>
      </div>
      <CodeSample code={CODE} />
    </section>
  )
}
