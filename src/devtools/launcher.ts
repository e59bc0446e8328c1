import { addStyles } from './shadow.ts'
import css from './styles/launcher.css?inline'

/** A button in the page's corner that opens and closes a panel. The app above the panel stays in use. */
export function addLauncher(root: ShadowRoot, onToggle: (container: HTMLElement, open: boolean) => void): void {
  addStyles(root, css)
  const button = Object.assign(document.createElement('button'), { type: 'button', className: 'launcher' })
  const panel = Object.assign(document.createElement('section'), { className: 'panel', tabIndex: -1 })
  panel.setAttribute('aria-label', 'Offshoot inspector')
  const container = panel.appendChild(document.createElement('div'))
  root.append(button, panel)

  function draw(open: boolean): void {
    panel.hidden = !open
    button.textContent = open ? 'Close inspector' : 'Offshoot inspector'
    button.setAttribute('aria-expanded', String(open))
  }

  function setOpen(open: boolean): void {
    draw(open)
    onToggle(container, open)
    if (open) panel.focus()
    else button.focus()
  }

  draw(false)
  button.addEventListener('click', () => setOpen(Boolean(panel.hidden)))
  panel.addEventListener('keydown', (event) => {
    const isTaken =
      event.defaultPrevented || panel.querySelector('dialog[open], [type=search]:focus:not(:placeholder-shown)')
    if (event.key === 'Escape' && !isTaken) setOpen(false)
  })
}
