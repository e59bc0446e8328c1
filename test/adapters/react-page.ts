export { createElement as h, StrictMode } from 'react'
export { createRoot, hydrateRoot } from 'react-dom/client'
export { renderToString } from 'react-dom/server'
export * from '../../src/react/index.ts'
