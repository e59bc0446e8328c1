import { open } from 'offshoot'
import { createRoot } from 'react-dom/client'
import { App } from './app.tsx'
import { migrations } from './migrations.ts'

createRoot(document.getElementById('app') as HTMLElement).render(<App db={await open('notes', { migrations })} />)
