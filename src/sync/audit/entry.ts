import { base64 } from '@scure/base'
import { isOid, type Oid } from '../../git/formats/object.ts'
import { toBytes, toText } from '../../primitives/bytes.ts'

export interface Reference {
  readonly kind: 'reference'
  readonly ref: string
  /** All zeros for a ref that was deleted. */
  readonly targetId: Oid
}

export interface Annotation {
  readonly kind: 'annotation'
  readonly entryIds: readonly Oid[]
  readonly skip: boolean
  readonly message: string
}

/** Newer versions of gittuf number their entries, and have further kinds. */
export type Entry = (Reference | Annotation | { readonly kind: 'other' | 'unreadable' }) & { readonly number?: number }

const REFERENCE = 'RSL Reference Entry'
/** A reference entry for a change that gittuf brought in from another repository. */
const PROPAGATION = 'RSL Propagation Entry'
const ANNOTATION = 'RSL Annotation Entry'
const BEGIN = '-----BEGIN MESSAGE-----'
const END = '-----END MESSAGE-----'

/** The commit message for an entry of gittuf's reference state log. */
export function encodeEntry(entry: Reference | Annotation, number?: number): string {
  const numbered = number ? [`number: ${number}`] : []
  if (entry.kind === 'reference') {
    return [REFERENCE, '', `ref: ${entry.ref}`, `targetID: ${entry.targetId}`, ...numbered].join('\n')
  }
  const block = base64.encode(toBytes(entry.message)).match(/.{1,64}/g)
  const ids = entry.entryIds.map((id) => `entryID: ${id}`)
  return [ANNOTATION, '', ...ids, `skip: ${entry.skip}`, ...numbered, ...(block ? [BEGIN, ...block, END] : [])].join(
    '\n',
  )
}

export function parseEntry(message: string): Entry {
  const [head = '', block = ''] = message.split(BEGIN)
  const [title = '', ...lines] = head.split('\n')
  const values = (key: string) =>
    lines.filter((line) => line.startsWith(`${key}:`)).map((line) => line.slice(key.length + 1).trim())
  const number = Number(values('number')[0]) || undefined
  const [ref] = values('ref')
  const [targetId = ''] = values('targetID')
  const entryIds = values('entryID')
  const isReference = title === REFERENCE || title === PROPAGATION
  if (isReference && ref && isOid(targetId)) return { kind: 'reference', ref, targetId, number }
  if (title === ANNOTATION && entryIds.length > 0 && entryIds.every(isOid)) {
    return { kind: 'annotation', entryIds, skip: values('skip')[0] === 'true', message: decodeBlock(block), number }
  }
  const isOtherKind = !isReference && title !== ANNOTATION && /^RSL \w+ Entry$/.test(title)
  return { kind: isOtherKind ? 'other' : 'unreadable', number }
}

function decodeBlock(block: string): string {
  const [text = ''] = block.split(END)
  try {
    return toText(base64.decode(text.replace(/\s/g, '')))
  } catch {
    return text.trim()
  }
}
