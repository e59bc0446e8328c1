/** Decodes a file that someone's editor saved: UTF-8, or UTF-16 with a byte-order mark. */
export function decodeHandText(bytes: Uint8Array): string {
  const mark = ((bytes[0] ?? 0) << 8) | (bytes[1] ?? 0)
  const encoding = mark === 0xfffe ? 'utf-16le' : mark === 0xfeff ? 'utf-16be' : 'utf-8'
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes)
  } catch {
    const text = new TextDecoder(encoding).decode(bytes)
    throw new TextFault(splitLines(text.slice(0, text.indexOf('\ufffd'))).length)
  }
}

export const splitLines = (text: string): string[] => text.split(/\r\n?|\n/)

export class TextFault extends Error {
  readonly line: number

  constructor(line: number) {
    super('the file is not in UTF-8, so save it as UTF-8')
    this.line = line
  }
}
