import type { Database } from '../api/database.ts'
import { invalid } from '../api/error.ts'
import { reach } from '../mount/store-calls.ts'
import { addLauncher } from './launcher.ts'
import type { Rendered } from './render.tsx'
import { createShadow } from './shadow.ts'

/**
 * Shows the inspector for a store inside `element`, or with no element adds a button that opens it in a panel. Its code
 * is downloaded when it is first shown. Returns a function that removes it, and leaves the store open.
 */
export function mountInspector<S>(db: Database<S>, element?: Element): () => void {
  reach(db, 'mountInspector()')
  if (typeof document === 'undefined') throw invalid('mountInspector() needs a page. Call it in the browser.')
  if (element !== undefined && typeof element?.append !== 'function') {
    throw invalid('The second argument of mountInspector() must be an element. Leave it out to get a button.')
  }
  const root = createShadow(element ?? document.body ?? document.documentElement)
  let removed = false
  let rendered: Rendered | undefined

  async function show(container: HTMLElement, visible = true): Promise<void> {
    try {
      const { render } = await import('./render.tsx')
      if (removed) return
      rendered ??= render(db as unknown as Database, root, container)
      rendered.setVisible(visible)
    } catch (error) {
      container.textContent = `The inspector could not be loaded. ${error}`
    }
  }

  if (element) void show(root.appendChild(document.createElement('div')))
  else addLauncher(root, show)
  return () => {
    if (removed) return
    removed = true
    rendered?.stop()
    root.host.remove()
  }
}
