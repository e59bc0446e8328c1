/// <reference types="vite-plugin-pwa/react" />
import { useRegisterSW } from 'virtual:pwa-register/react'

/** Registers the service worker, and says when the app can start with no network or has a new version. */
export function OfflineBadge() {
  const { offlineReady, needRefresh, updateServiceWorker } = useRegisterSW()
  const cached = offlineReady[0] || Boolean(navigator.serviceWorker?.controller)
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
