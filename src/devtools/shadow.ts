/** Of the rules on a shadow root's host, only important ones beat the page's. `all` leaves out the direction. */
const RESET = ':host { all: initial !important; display: block !important; direction: ltr !important }'

/** A constructed sheet needs no `unsafe-inline`. A rem would follow the page's font size, so it becomes 16 pixels. */
export function addStyles(root: ShadowRoot, css: string): void {
  const sheet = new CSSStyleSheet()
  sheet.replaceSync(css.replace(/([\d.]+)rem\b/g, (_, size) => `${size * 16}px`))
  root.adoptedStyleSheets = [...root.adoptedStyleSheets, sheet]
}

/** A place in `parent` that the page's styles do not reach, and whose keys do not set off the page's shortcuts. */
export function createShadow(parent: Element): ShadowRoot {
  const root = parent.appendChild(document.createElement('offshoot-inspector')).attachShadow({ mode: 'open' })
  addStyles(root, RESET)
  for (const type of ['keydown', 'keyup', 'keypress']) root.addEventListener(type, (event) => event.stopPropagation())
  return root
}
