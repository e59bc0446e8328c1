/** Letters with a stroke or two parts, which Unicode does not take apart. */
const SPELLED: Record<string, string> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ð: 'd',
  þ: 'th',
  ı: 'i',
  ς: 'σ',
}

/** Accents, and the vowel marks of Hebrew and Arabic. In other scripts, marks are part of the spelling. */
const ACCENTS = /[\u0300-\u036f]|[\u0591-\u05bd]|[\u064b-\u065f]/g

/** Scripts with no spaces between words. Each of their characters counts as one. */
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}]/gu

/**
 * The words of a text, in lower case and without accents. They hold only letters, digits and marks. An unspaced run is
 * one word with spaces in it, which FTS4 indexes as several and looks for as a phrase.
 */
export function wordsOf(text: string): string[] {
  const plain = text
    .normalize('NFKD')
    .toLowerCase()
    .replace(ACCENTS, '')
    .replace(/[ßæœøłđðþıς]/g, (letter) => SPELLED[letter] as string)
    .normalize('NFC')
  return (plain.match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu) ?? []).map((word) => word.replace(UNSPACED, ' $& ').trim())
}
