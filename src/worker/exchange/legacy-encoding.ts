import { analyse } from 'chardet'

/** What each of these has in common with Windows-1252 is all that people commonly type. */
const WESTERN = /^(windows-1252|ISO-8859-1)$/
const MULTI_BYTE = ['shift_jis', 'euc-kr', 'gbk', 'big5']
/** By how many of its 100 points chardet must prefer another encoding. It tells little from a few words. */
const CLEAR_LEAD = 15

const LETTER = 'A-Za-zÀ-ÖØ-öø-ÿŠŒŽšœžŸ'
const ACCENTED = 'À-ÖØ-öø-ÿŠŒŽšœžŸ'

/** What other encodings look like when they are read as Windows-1252. */
const NOT_WESTERN = new RegExp(
  [
    // Bytes with no meaning, and pieces of UTF-8.
    '[\\0\\x81\\x8d\\x8f\\x90\\x9d]|[ÂÃ][\\xa1-\\xbf]|â€',
    // Whole words of accented letters.
    `[^\\0-\\x7f\\xa0«»“”„‘’–—…•]{4}|(?<![${LETTER}])[${ACCENTED}]{3}(?![${LETTER}])`,
    // Symbols and capitals within words.
    '[a-zA-Z][³¹¿£¥¯¾‚„†‡ˆ‰][a-z]|[a-z]{2}[ŠŒŽŸ‚ƒ]|[A-Z]Ÿ[a-z]',
  ].join('|'),
)
const WESTERN_WORD = new RegExp(
  [
    `[A-Za-z][a-z][${ACCENTED}’”]|[${ACCENTED}“„][A-Za-z][a-z]|[A-Za-z][${ACCENTED}’][a-z]`,
    `[A-Z]{2}[À-Þ]|[À-Þ][A-Z]{2}|[A-Z][À-Þ][A-Z]`,
    '^(°[CF]?|µ[a-zA-Z]|[€£][a-zA-Z]?)$',
  ].join('|'),
)

// Some versions of Node take Windows-1252 for Latin-1 unless they are streaming.
const decode = (bytes: Uint8Array, encoding: string, fatal = false) =>
  new TextDecoder(encoding, { fatal }).decode(bytes, { stream: true })

function canDecode(bytes: Uint8Array, encoding: string): boolean {
  try {
    decode(bytes, encoding, true)
    return true
  } catch {
    return false
  }
}

export const looksForeign = (asWestern: string): boolean => NOT_WESTERN.test(asWestern)

/**
 * Judges lines that are not UTF-8. They are `western` if Windows-1252 is their only likely reading. `likeliest` is the
 * best of the other encodings, if there is enough text to tell.
 */
export function judgeEncoding(lines: Uint8Array): { western: boolean; likeliest: string | undefined } {
  const text = decode(lines, 'windows-1252')
  const matches = analyse(lines).filter(({ name }) => !name.startsWith('UTF') && canDecode(lines, name))
  const score = matches.find(({ name }) => WESTERN.test(name))?.confidence ?? 0
  const other = matches.find(({ name }) => !WESTERN.test(name) && decode(lines, name) !== text)
  const words = text.split(/[^A-Za-z\x80-\uffff]+/).filter((word) => /[^A-Za-z]/.test(word))
  const isWordy = words.filter((word) => WESTERN_WORD.test(word)).length * 2 >= words.length
  // 山田 in Shift-JIS is ŽR“c, which has no forbidden byte, but is no word either.
  const multiByte = isWordy ? undefined : MULTI_BYTE.find((encoding) => canDecode(lines, encoding))
  const leads = other !== undefined && other.confidence >= score + CLEAR_LEAD && words.length >= 20
  return { western: !leads && !multiByte, likeliest: leads ? other.name : undefined }
}
