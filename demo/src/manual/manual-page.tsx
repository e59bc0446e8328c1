import { useEffect, useMemo } from 'react'
import { Empty } from '../../../src/devtools/ui/empty.tsx'
import { useRoute } from '../state/route.ts'
import { renderPage } from './pages.ts'

export default function ManualPage() {
  const [, name = 'README', heading] = useRoute()
  const html = useMemo(() => renderPage(name), [name])
  useEffect(() => {
    const target = document.getElementById(`${name}/${heading}`)
    if (target) target.scrollIntoView()
    else scrollTo(0, 0)
  }, [name, heading])
  if (html === undefined) return <Empty title="The manual has no such page" />
  // biome-ignore lint/security/noDangerouslySetInnerHtml: These are the project's own pages, fixed at the build.
  return <article className="manual" dangerouslySetInnerHTML={{ __html: html }} />
}
