/// <reference types="vite-plugin-pwa/react" />
import { useRegisterSW } from 'virtual:pwa-register/react'
import { Signal, useSignal } from '../../../src/devtools/state/signal.ts'

// Being installed is not enough: a reload reaches the cache only once the service worker is in control.
const controlled = new Signal(Boolean(navigator.serviceWorker?.controller))
navigator.serviceWorker?.addEventListener('controllerchange', () => controlled.set(true))

/** Registers the service worker, and says when the app can start with no network or has a new version. */
export function OfflineBadge() {
  const { needRefresh, updateServiceWorker } = useRegisterSW()
  const cached = useSignal(controlled)
  return (
    <div className="offline-badge" role="status">
      {needRefresh[0] ? (
        <button type="button" className="button" onClick={() => updateServiceWorker()}>
          Load the new version
        </button>
      ) : (
        cached && <span className="status good">Works offline</span>
      )}
    </div>
  )
}
