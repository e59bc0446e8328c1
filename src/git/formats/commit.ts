import { OffshootError } from '../../api/error.ts'
import { toBytes, toText } from '../../primitives/bytes.ts'
import { isOid, type Oid } from './object.ts'

export interface Signature {
  readonly name: string
  readonly email: string
  /** Seconds since 1970. */
  readonly seconds: number
}

export interface Commit {
  readonly tree: Oid
  readonly parents: readonly Oid[]
  readonly author: Signature
  readonly committer: Signature
  /** The headers that follow git's own. Each value is one line. */
  readonly headers: Readonly<Record<string, string>>
  readonly message: string
}

export function encodeCommit({ tree, parents, author, committer, headers, message }: Commit): Uint8Array {
  let text = `tree ${tree}\n`
  for (const parent of parents) text += `parent ${parent}\n`
  text += `author ${encodeSignature(author)}\ncommitter ${encodeSignature(committer)}\n`
  for (const [name, value] of Object.entries(headers)) text += `${name} ${value}\n`
  return toBytes(`${text}\n${message}\n`)
}

export function parseCommit(bytes: Uint8Array): Commit {
  const text = toText(bytes)
  const blank = text.indexOf('\n\n')
  const parents: Oid[] = []
  const fields: Record<string, string> = Object.create(null)
  for (const line of (blank < 0 ? text : text.slice(0, blank)).split('\n')) {
    const space = line.indexOf(' ')
    if (space <= 0) continue
    if (line.startsWith('parent ')) parents.push(line.slice(space + 1))
    else fields[line.slice(0, space)] ??= line.slice(space + 1)
  }
  const { tree = '', author, committer, ...headers } = fields
  if (!isOid(tree) || !parents.every(isOid) || author === undefined || committer === undefined) {
    throw new OffshootError('CORRUPT', 'A git commit lacks a valid tree, parent, author or committer.')
  }
  const message = blank < 0 ? '' : text.slice(blank + 2).replace(/\n$/, '')
  return { tree, parents, author: parseSignature(author), committer: parseSignature(committer), headers, message }
}

/** The object that an annotated tag names. */
export function parseTagTarget(bytes: Uint8Array): Oid {
  const target = /^object ([0-9a-f]{40})\n/.exec(toText(bytes.subarray(0, 48)))?.[1]
  if (!target) throw new OffshootError('CORRUPT', 'A git tag names no object.')
  return target
}

const encodeSignature = ({ name, email, seconds }: Signature) => `${name} <${email}> ${seconds} +0000`

function parseSignature(text: string): Signature {
  const open = text.indexOf('<')
  const close = text.lastIndexOf('>')
  return {
    name: text.slice(0, Math.max(open, 0)).trim(),
    email: text.slice(open + 1, Math.max(close, 0)),
    seconds: Math.min(Math.max(Number.parseInt(text.slice(close + 1), 10) || 0, 0), 8e12),
  }
}
