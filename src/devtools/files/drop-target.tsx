import { type KeyboardEvent, type ReactNode, useEffect, useEffectEvent, useRef, useState } from 'react'

interface Props {
  onDrop(files: File[]): void
  onKeyDown(event: KeyboardEvent): void
  children: ReactNode
}

/** Takes files dropped anywhere in its document, or in its shadow root if it is a guest in an app. */
export function DropTarget({ onDrop, onKeyDown, children }: Props) {
  const element = useRef<HTMLDivElement>(null)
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
    const area = element.current?.getRootNode()
    for (const type of ['dragover', 'dragleave', 'drop'] as const) {
      area?.addEventListener(type, (event) => onDrag(event as DragEvent), { capture: true, signal: mounted.signal })
    }
    return () => mounted.abort()
  }, [])

  return (
    // biome-ignore lint/a11y/noStaticElementInteractions: It hears the keys of the controls inside it.
    <div ref={element} className="stack" tabIndex={-1} onKeyDown={onKeyDown}>
      {children}
      {over && <div className="drop-overlay">Drop to import</div>}
    </div>
  )
}
