import { useEffect, useRef } from 'react'
import { Notice } from '../../../src/devtools/ui/notice.tsx'
import type { Lesson } from './lesson.ts'

export function LessonPassed({ lesson, next }: { lesson: Lesson; next: Lesson | undefined }) {
  // This takes the place of the button that was pressed, and so takes its focus.
  const link = useRef<HTMLAnchorElement>(null)
  useEffect(() => {
    if (document.activeElement === document.body) link.current?.focus()
  }, [])
  return (
    <>
      <Notice tone="good">
        <strong>Checked.</strong> {lesson.success}
      </Notice>
      <a ref={link} className="button primary" href={next ? `#/tutorial/${next.id}` : '#/workbench'}>
        {next ? `Next: ${next.label}` : 'Open the workbench'}
      </a>
    </>
  )
}
