import { toBytes, toText } from '../primitives/bytes.ts'
import { node } from './builtins.ts'
import { currentRefs, readIfThere } from './ref-files.ts'

const REQUEST = '0014command=ls-refs\n0001'

const packet = (line: string) => `${(toBytes(line).length + 5).toString(16).padStart(4, '0')}${line}\n`

/**
 * Answers the request that begins every sync from the ref files, as git would. Undefined for any other request, or a
 * repository with symbolic refs besides HEAD: git answers those.
 */
export function listRefs(repository: string, request: Uint8Array): string | undefined {
  const text = toText(request)
  if (!text.startsWith(REQUEST) || !text.endsWith('\n0000')) return undefined
  const packets = text.slice(REQUEST.length, -'\n0000'.length).split('\n')
  const args = packets.map((line) => line.slice(4))
  const isKnown = (arg: string, i: number) =>
    /^(symrefs|unborn|ref-prefix \S+)$/.test(arg) && packet(arg) === `${packets[i]}\n`
  const prefixes = args.flatMap((arg) => /^ref-prefix (.*)/.exec(arg)?.[1] ?? [])
  if (!args.every(isKnown) || !args.includes('symrefs') || prefixes.length === 0) return undefined

  const head = /^ref: (refs\/\S+)\n$/.exec(readIfThere(node.path.join(repository, 'HEAD')))?.[1]
  const refs = currentRefs(repository)
  if (!head || [...refs.values()].some((target) => !/^[0-9a-f]{40}$/.test(target))) return undefined
  const isWanted = (name: string) => prefixes.some((prefix) => name.startsWith(prefix))
  const tip = refs.get(head) ?? (args.includes('unborn') ? 'unborn' : undefined)
  const lines = [...refs.keys()]
    .filter(isWanted)
    .sort()
    .map((name) => `${refs.get(name)} ${name}`)
  if (tip && isWanted('HEAD')) lines.unshift(`${tip} HEAD symref-target:${head}`)
  return `${lines.map(packet).join('')}0000`
}
