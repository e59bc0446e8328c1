import { StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import './styles/index.css'
import { App } from './shell/app.tsx'
import { findGitServer } from './state/git-server.ts'

findGitServer()
addEventListener('online', findGitServer)

createRoot(document.getElementById('root') as HTMLElement).render(
  <StrictMode>
    <App />
  </StrictMode>,
)
