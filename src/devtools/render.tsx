import type { Database } from 'offshoot'
import { Activity, useState } from 'react'
import { createRoot } from 'react-dom/client'
import { Inspector } from './inspector.tsx'
import { addStyles } from './shadow.ts'
import css from './styles/index.css?inline'
import { ErrorBoundary } from './ui/error-boundary.tsx'

function Mounted({ db }: { db: Database }) {
  const [tab, setTab] = useState('data')
  return <Inspector db={db} tab={tab} onTab={setTab} title={<h2 className="title">Offshoot</h2>} />
}

export interface Rendered {
  /** While it is hidden it keeps its state, and reads nothing from the store. */
  setVisible(visible: boolean): void
  stop(): void
}

export function render(db: Database, shadow: ShadowRoot, container: HTMLElement): Rendered {
  addStyles(shadow, css)
  container.className = 'inspector'
  const root = createRoot(container)
  return {
    setVisible: (visible) =>
      root.render(
        <ErrorBoundary>
          <Activity mode={visible ? 'visible' : 'hidden'}>
            <Mounted db={db} />
          </Activity>
        </ErrorBoundary>,
      ),
    stop: () => root.unmount(),
  }
}
