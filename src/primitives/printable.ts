/** What a terminal acts on or reorders text by, line feeds and tabs aside. */
const UNSAFE = /[^\P{Cc}\n\t]|[\u061c\u200e\u200f\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu

/** Writes control characters as `\u001b`, which is also what JSON and YAML's double quotes read. */
export const printable = (text: string): string =>
  text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)

/** As `printable`, on one line. */
export const oneLine = (text: string): string =>
  printable(text.replaceAll('\r', '\\r').replaceAll('\n', '\\n').replaceAll('\t', '\\t'))
