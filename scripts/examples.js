/** The `ts` and `tsx` code blocks of a Markdown text, each with the line of its opening fence. */
export function examplesIn(markdown) {
  return [...markdown.matchAll(/^( *)```(tsx?)\n([\s\S]*?)^\1```/gm)].map((match) => ({
    language: match[2],
    code: match[3],
    line: markdown.slice(0, match.index).split('\n').length,
  }))
}
