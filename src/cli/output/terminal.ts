import { printable } from '../../primitives/printable.ts'
import { requestStop } from '../stop.ts'

export { oneLine, printable } from '../../primitives/printable.ts'

/** Prints a result. No text that goes through here can send a control sequence. */
export function print(text: string): void {
  process.stdout.write(`${printable(text)}\n`)
}

/** Prints what is not a result, on stderr. */
export function note(text: string): void {
  process.stderr.write(`${printable(text)}\n`)
}

/** Prints a file's text: exactly into a pipe or a file, and made safe on a terminal. */
export function printFile(content: string | Uint8Array): void {
  if (!process.stdout.isTTY) return void process.stdout.write(content)
  const text = typeof content === 'string' ? content : new TextDecoder().decode(content)
  process.stdout.write(printable(text.replaceAll('\r\n', '\n')))
}

export const count = (n: number, noun: string): string => `${n.toLocaleString('en-US')} ${noun}${n === 1 ? '' : 's'}`

export const shortId = (id: string): string => id.slice(0, 7)

/** A reader that has had enough, such as `head`, is no failure. Exiting at once could cut a write short. */
export function watchOutput(): void {
  process.stderr.on('error', () => {})
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    requestStop()
    if (error.code === 'EPIPE' || process.exitCode) return
    note(`error STORAGE: The output could not be written (${error.message}).`)
    process.exitCode = 1
  })
}
