import type { Database } from 'offshoot'
import { useCallback, useRef, useState } from 'react'
import { useRead } from '../state/use-read.ts'
import { Empty } from '../ui/empty.tsx'
import { Loading } from '../ui/loading.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import { shortId } from '../ui/wording.ts'
import { FileView } from './file-view.tsx'
import { type Place, readPlace } from './files.ts'

/** Rows lie deep, so a folder that holds only one thing is passed through on the way down. */
async function descend(db: Database, path: readonly string[]): Promise<Place | undefined> {
  const place = await readPlace(db, path)
  const [only, other] = place && 'entries' in place && place.path.length === path.length ? place.entries : []
  return only && !other ? descend(db, [...path, only.name]) : place
}

export default function RepositoryPanel({ db }: { db: Database }) {
  const [wanted, setWanted] = useState<{ path: readonly string[]; down?: boolean }>({ path: [] })
  const {
    value: place,
    error,
    loading,
  } = useRead(useCallback(() => (wanted.down ? descend : readPlace)(db, wanted.path), [db, wanted]))
  const crumbs = useRef<HTMLElement>(null)
  if (error) return <ErrorNotice error={error} />
  if (!place) return loading ? <Loading>Reading the repository</Loading> : <Empty title="No commits yet" />
  const { path, commit } = place

  function go(to: readonly string[], down?: boolean) {
    // The button that was pressed is about to go.
    crumbs.current?.focus()
    setWanted({ path: to, down })
  }

  return (
    <div className="card">
      <header className="toolbar row spread">
        <nav ref={crumbs} aria-label="Path" className="crumbs" tabIndex={-1}>
          {['Repository root', ...path].map((name, depth) => (
            <button
              key={path.slice(0, depth).join('/')}
              type="button"
              className="link"
              aria-current={depth === path.length ? 'location' : undefined}
              onClick={() => go(path.slice(0, depth))}
            >
              {name}
            </button>
          ))}
        </nav>
        <small>
          at <code>{shortId(commit)}</code>
        </small>
      </header>
      {'bytes' in place ? (
        <FileView key={path.join('/')} db={db} place={place} />
      ) : (
        <ul className="entries" aria-label="Files">
          {place.entries.map(({ name, isFolder }) => (
            <li key={name}>
              <button type="button" className="clip" data-folder={isFolder} onClick={() => go([...path, name], true)}>
                {isFolder ? `${name}/` : name}
              </button>
            </li>
          ))}
        </ul>
      )}
      {path.length === 0 && (
        <p className="card-foot">
          These are the files that git clone gives. The rows are under tenants/, one to a line.
        </p>
      )}
    </div>
  )
}
