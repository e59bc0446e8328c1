import { base64 } from '@scure/base'
import { isPlainObject } from '../../../primitives/plain-object.ts'

/*
 * Dexie exports with Typeson: a value that JSON lacks is replaced, and `$types` names its type by its path. A value that
 * is no plain object is wrapped as { $: value, $types: { $: types } }.
 */

type Holder = Record<string, unknown>
type OnLoss = (what: string, why: string) => void

const CONSTANTS = new Map<string, unknown>([
  ['undef', undefined],
  ['sparseUndefined', undefined],
  ['nan', Number.NaN],
  ['infinity', Number.POSITIVE_INFINITY],
  ['negativeInfinity', Number.NEGATIVE_INFINITY],
  ['negativeZero', 0],
])

const stepsOf = (path: string) =>
  path === '' ? [] : path.split('.').map((step) => step.replaceAll('~1', '.').replaceAll('~0', '~'))

/** The object that holds the value at these steps, and its key there. */
function locate(root: Holder, steps: readonly string[]): [Holder, string] {
  let [holder, key] = [root, '$']
  for (const step of steps) {
    holder = holder[key] as Holder
    key = step
    if (!Object.hasOwn(holder, key)) throw new Error(`it has no ${steps.join('.')}`)
  }
  return [holder, key]
}

/** The value that was exported. Blobs and typed arrays become bytes; `onLoss` hears of what has no place in a cell. */
export function revive(row: unknown, onLoss: OnLoss): unknown {
  if (!isPlainObject(row) || row.$types === undefined) return row
  const { $types, ...own } = row
  if (!isPlainObject($types)) return own.$
  const isWrapped = isPlainObject($types.$)
  const root = { $: isWrapped ? own.$ : own }
  const places = Object.entries(isWrapped ? ($types.$ as Holder) : $types).map(([path, type]) => {
    const [holder, key] = locate(root, stepsOf(path))
    // A value that occurs twice is written once, and then as # and its path.
    const twin = type === '#' ? locate(root, stepsOf(String(holder[key]).slice(1))) : undefined
    return { holder, key, type, twin, depth: stepsOf(path).length }
  })
  // Buffers first, since views refer to them by their order. Then each value before the one that holds it.
  const rank = ({ type, depth }: (typeof places)[number]) => (type === 'arraybuffer' ? Number.MAX_SAFE_INTEGER : depth)
  const context = { buffers: [], onLoss }
  for (const { holder, key, type, twin } of places.sort((a, b) => rank(b) - rank(a))) {
    if (twin) holder[key] = twin[0][twin[1]]
    else for (const name of [type].flat()) holder[key] = revived(String(name), holder[key], context)
  }
  // A twin that lies less deep has been revived only now.
  for (const { holder, key, twin } of places) if (twin) holder[key] = twin[0][twin[1]]
  return root.$
}

function revived(
  type: string,
  value: unknown,
  { buffers, onLoss }: { buffers: Uint8Array[]; onLoss: OnLoss },
): unknown {
  if (CONSTANTS.has(type)) return CONSTANTS.get(type)
  const { buffer, byteOffset = 0, length, data, index, type: mediaType } = isPlainObject(value) ? value : ({} as Holder)
  const bits = /^(?:big)?(?:u?int|float)(\d+)(?:clamped)?array2$/.exec(type)?.[1]
  if (bits) return (buffer as Uint8Array).subarray(Number(byteOffset)).subarray(0, (Number(length) * Number(bits)) / 8)
  switch (type) {
    case 'date':
      return new Date(Number(value))
    case 'bigint':
      return BigInt(value as string)
    case 'map':
      return new Map(value as [unknown, unknown][])
    case 'arraybuffer':
      return typeof value === 'string' ? buffers[buffers.push(base64.decode(value)) - 1] : buffers[Number(index)]
    case 'blob2':
      if (mediaType) onLoss(`The media type ${mediaType}`, 'a blob keeps only its bytes')
      return base64.decode(data as string)
    default:
      if (!/^(set|arrayNonindexKeys|userObject|sparseArrays)$/.test(type))
        onLoss(`The type ${type}`, 'its values are kept as Dexie wrote them')
      return value
  }
}
