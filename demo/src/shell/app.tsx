import { lazy, Suspense, useRef } from 'react'
import { ErrorBoundary } from '../../../src/devtools/ui/error-boundary.tsx'
import { Loading } from '../../../src/devtools/ui/loading.tsx'
import { DevicesPage } from '../devices/devices-page.tsx'
import { useRoute } from '../state/route.ts'
import { NavLinks } from './nav-links.tsx'
import { OfflineBadge } from './offline-badge.tsx'

const PAGES = [
  { id: 'devices', label: 'Two devices', Page: DevicesPage },
  { id: 'tutorial', label: 'Tutorial', Page: lazy(() => import('../tutorial/tutorial-page.tsx')) },
  { id: 'workbench', label: 'Workbench', Page: lazy(() => import('../workbench/workbench-page.tsx')) },
  { id: 'manual', label: 'Manual', Page: lazy(() => import('../manual/manual-page.tsx')) },
] as const

export function App() {
  const [section] = useRoute()
  const { id, label, Page } = PAGES.find((page) => page.id === section) ?? PAGES[0]
  const main = useRef<HTMLElement>(null)
  return (
    <>
      <title>{`${label} · Offshoot`}</title>
      <header className="masthead">
        <button type="button" className="skip" onClick={() => main.current?.focus()}>
          Skip to content
        </button>
        <a className="brand" href="#/">
          <img src="icon.svg" alt="" width={28} height={28} />
          Offshoot
        </a>
        <NavLinks label="Main" className="pills" base="#/" links={PAGES} current={id} />
        <OfflineBadge />
      </header>
      <main ref={main} tabIndex={-1}>
        <ErrorBoundary key={id}>
          <Suspense fallback={<Loading>Opening the database</Loading>}>
            <Page />
          </Suspense>
        </ErrorBoundary>
      </main>
    </>
  )
}
