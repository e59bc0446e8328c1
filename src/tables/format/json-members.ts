const isSpace = (code: number) => code === 32 || code === 9 || code === 10 || code === 13

/**
 * Calls `visit` with the name and the exact text of each member of a JSON object. `JSON.parse` would make 1.0 into 1
 * and round long integers. The values themselves are not checked. Throws a `SyntaxError`.
 */
export function eachMember(text: string, visit: (name: string, raw: string) => void): void {
  let at = 0
  const peek = () => {
    while (isSpace(text.charCodeAt(at))) at++
    return text[at]
  }
  const expect = (symbol: string) => {
    if (peek() !== symbol) throw new SyntaxError(`expected ${symbol} at character ${at + 1}`)
    at++
  }
  expect('{')
  for (let more = peek() !== '}'; more; more = peek() === ',' && ++at > 0) {
    expect('"')
    const start = at - 1
    at = stringEnd(text, start)
    const name = parseString(text.slice(start, at))
    expect(':')
    peek()
    const value = at
    at = valueEnd(text, value)
    visit(name, text.slice(value, at))
  }
  expect('}')
  if (peek() !== undefined) throw new SyntaxError(`unexpected text at character ${at + 1}`)
}

/** The exact text of each element of a valid JSON array that has no spacing. */
export function arrayElements(text: string): string[] {
  const elements: string[] = []
  for (let at = 1; at < text.length - 1; at += (elements.at(-1) as string).length + 1)
    elements.push(text.slice(at, valueEnd(text, at)))
  return elements
}

/** JSON that has no spacing, with each member and element on a line of its own. */
export function indentJson(compact: string, indent: string): string {
  let depth = 0
  return compact.replace(/"(?:[^"\\]+|\\.)*"|\{\}|\[\]|[{}[\],:]/g, (token) => {
    if (token === ':') return ': '
    if (token === '}' || token === ']') return `\n${indent.repeat(--depth)}${token}`
    if (token === '{' || token === '[') depth++
    return token.length === 1 ? `${token}\n${indent.repeat(depth)}` : token
  })
}

export const parseString = (raw: string): string => (raw.includes('\\') ? JSON.parse(raw) : raw.slice(1, -1))

/** The same JSON without its spacing. */
export function compactJson(raw: string): string {
  let compact = ''
  for (let at = 0; at < raw.length; ) {
    const end = raw[at] === '"' ? stringEnd(raw, at) : at + 1
    if (!isSpace(raw.charCodeAt(at))) compact += raw.slice(at, end)
    at = end
  }
  return compact
}

function stringEnd(text: string, start: number): number {
  for (let quote = text.indexOf('"', start + 1); quote >= 0; quote = text.indexOf('"', quote + 1)) {
    let backslashes = 0
    while (text[quote - backslashes - 1] === '\\') backslashes++
    if (backslashes % 2 === 0) return quote + 1
  }
  throw new SyntaxError(`the text that starts at character ${start + 1} is not closed`)
}

export function valueEnd(text: string, start: number): number {
  let depth = 0
  let at = start
  while (at < text.length) {
    const symbol = text[at]
    if (depth === 0 && (symbol === ',' || symbol === '}' || symbol === ']' || isSpace(text.charCodeAt(at)))) break
    if (symbol === '{' || symbol === '[') depth++
    if (symbol === '}' || symbol === ']') depth--
    at = symbol === '"' ? stringEnd(text, at) : at + 1
  }
  if (at === start) throw new SyntaxError(`expected a value at character ${start + 1}`)
  return at
}
