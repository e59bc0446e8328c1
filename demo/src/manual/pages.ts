import { Marked } from 'marked'

const FILES = import.meta.glob<string>(['../../../*.md', '../../../docs/*.md'], {
  query: '?raw',
  import: 'default',
  eager: true,
})

const nameOf = (path: string) => /([^/]+)\.md$/.exec(path)?.[1]

const PAGES = new Map(Object.entries(FILES).map(([path, text]) => [nameOf(path), text]))

/** As git hosts make it, so that the pages' own links work. */
const anchorOf = (heading: string) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-')

/** A page as HTML, with its links turned into routes of the demo. A link to a file that is no page becomes text. */
export function renderPage(name: string): string | undefined {
  const text = PAGES.get(name)
  if (text === undefined) return undefined
  const marked = new Marked({
    renderer: {
      heading({ depth, text, tokens }) {
        return `<h${depth} id="${name}/${anchorOf(text)}">${this.parser.parseInline(tokens)}</h${depth}>`
      },
      link({ href, tokens }) {
        if (/^https?:/.test(href)) return false
        const [path = '', anchor = ''] = href.split('#')
        const [page, label] = [path ? nameOf(path) : name, this.parser.parseInline(tokens)]
        return page && PAGES.has(page) ? `<a href="#/manual/${page}/${anchor}">${label}</a>` : label
      },
      image: () => '',
    },
  })
  // What scrolls sideways must take the keyboard's focus.
  return marked.parse(text, { async: false }).replace(/<(pre|table)>/g, '<$1 tabindex="0">')
}
