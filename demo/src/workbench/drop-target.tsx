import { type ReactNode, useEffect, useEffectEvent, useState } from 'react'

/** Takes files dropped anywhere in the window, where the browser would otherwise leave the page to show them. */
export function DropTarget({ onDrop, children }: { onDrop(files: File[]): void; children: ReactNode }) {
  const [over, setOver] = useState(false)
  const onDrag = useEffectEvent((event: DragEvent) => {
    if (!event.dataTransfer?.types.includes('Files')) return
    event.preventDefault()
    // The editor would paste a dropped file's text as well.
    event.stopPropagation()
    setOver(event.type === 'dragover')
    if (event.type === 'drop') onDrop([...event.dataTransfer.files])
  })

  useEffect(() => {
    const mounted = new AbortController()
    for (const type of ['dragover', 'dragleave', 'drop'] as const) {
      addEventListener(type, (event) => onDrag(event), { capture: true, signal: mounted.signal })
    }
    return () => mounted.abort()
  }, [])

  return (
    <div className="stack">
      {children}
      {over && <div className="drop-overlay">Drop to import</div>}
    </div>
  )
}
