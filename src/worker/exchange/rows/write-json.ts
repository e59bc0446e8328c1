import { encodeLine } from '../../../tables/format/line.ts'
import type { Listing, Write } from './listing.ts'

export function writeJson(content: Listing | Listing[], write: Write): void {
  const writeRows = ({ columns, each }: Listing, indent: string) => {
    let count = 0
    write('[')
    each((row) => write(`${count++ > 0 ? ',' : ''}\n${indent}  ${encodeLine(columns, row)}`))
    write(count > 0 ? `\n${indent}]` : ']')
  }
  if (Array.isArray(content)) {
    write('{')
    for (const [i, listing] of content.entries()) {
      write(`${i > 0 ? ',' : ''}\n  ${JSON.stringify(listing.name)}: `)
      writeRows(listing, '  ')
    }
    write('\n}')
  } else {
    writeRows(content, '')
  }
  write('\n')
}
