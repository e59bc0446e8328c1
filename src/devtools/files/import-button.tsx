import { useRef } from 'react'
import { Button } from '../ui/button.tsx'
import type { Importer } from './use-import.ts'

export function ImportButton({ importer, children }: { importer: Importer; children: string }) {
  const input = useRef<HTMLInputElement>(null)
  return (
    <>
      <Button onClick={() => input.current?.click()}>{children}</Button>
      <input
        ref={input}
        type="file"
        multiple
        hidden
        onChange={({ target }) => {
          void importer.start([...(target.files ?? [])])
          target.value = ''
        }}
      />
    </>
  )
}
