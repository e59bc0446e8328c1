import { sha256 } from '@noble/hashes/sha2.js'
import { invalid } from '../../api/error.ts'
import { toBytes, toHex } from '../../primitives/bytes.ts'

const DEVICE = /^(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]|conin\$|conout\$) *(\.|$)/i
const LONGEST = 100

export const digest = (text: string, digits: number): string => toHex(sha256(toBytes(text)), 0, digits / 2)

const escapeAll = (text: string) => toHex(toBytes(text)).toUpperCase().replace(/../g, '%$&')

/**
 * A file name for `name` that Windows and git accept. Names that differ only by the case of ASCII letters still
 * clash, which suits tables, since SQLite takes those for the same.
 */
export function safeName(name: string): string {
  let safe = name.replace(/[^\w.-]+|^\.|\.$/g, escapeAll) || '%'
  if (DEVICE.test(safe)) safe = escapeAll(safe.slice(0, 1)) + safe.slice(1)
  return safe.length > LONGEST ? `${safe.slice(0, 60)}=${digest(name, 32)}` : safe
}

/** As `safeName`, with a mark of which letters are capitals, so that `Ab` and `aB` differ on a case-blind disk. */
export function caseSafeName(name: string): string {
  const safe = safeName(name)
  if (!/[A-Z]/.test(name) || safe.includes('=')) return safe
  const capitals = [...name].map((letter) => (/[A-Z]/.test(letter) ? 1 : 0))
  return `${safe}+${BigInt(`0b${capitals.reverse().join('')}`).toString(16)}`
}

/** The name that a file name stands for. Undefined if it was too long to be kept whole. */
export function originalName(safe: string): string | undefined {
  if (/^.{60}=[0-9a-f]{32}$/.test(safe)) return undefined
  const bare = /[A-Z]/.test(safe) ? safe.replace(/\+[0-9a-f]+$/, '') : safe
  try {
    return decodeURIComponent(bare)
  } catch {
    return bare
  }
}

/** HFS+ skips these characters, so they can hide a ".git". */
export const asMacReadsIt = (name: string): string =>
  name.replace(/[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]/g, '')

/** Why a name cannot be used as it is for a file or folder, if it cannot. */
export function segmentFault(segment: string): string | undefined {
  const visible = asMacReadsIt(segment)
  if (segment === '') return 'has an empty part'
  if (/[\p{Cc}\p{Cs}<>:"\\|?*]/u.test(segment)) return 'has a character that Windows does not allow in a file name'
  if (/[. ]$/.test(visible)) return 'has a part that ends with a dot or a space'
  if (/^(\.git|(git|gi[0-9a-z]{4})~\d)/i.test(visible)) return 'has a part that git reserves'
  if (DEVICE.test(segment)) return 'has a part that Windows reserves'
  return toBytes(segment).length > 255 ? 'has a part longer than 255 bytes' : undefined
}

/** Checks a name that a caller chose for a tenant, a document or the like. */
export function checkName(name: unknown, what: string, longest = 255): asserts name is string {
  if (typeof name === 'string' && name.length > 0 && name.length <= longest && !/[\p{Cc}\p{Cs}]/u.test(name)) return
  throw invalid(`${what} must be text of 1 to ${longest} characters, with no control characters.`)
}
