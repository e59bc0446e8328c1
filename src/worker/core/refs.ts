import { invalid, OffshootError } from '../../api/error.ts'
import type { Oid } from '../../git/formats/object.ts'
import { refsUnder } from '../../git/formats/ref-names.ts'
import { segmentFault } from '../../git/repo/names.ts'

/** Checks a name by git's rules, and that it can be a file's name everywhere. `what` is "branch" or the like. */
export function checkRefName(name: unknown, what: string): asserts name is string {
  const text = typeof name === 'string' ? name : ''
  const forbidden = /[\s~^[]|\.\.|@\{|(^|\/)\.|\.lock(\/|$)|^-|^(@|HEAD|[0-9a-f]{40})$|^refs\//
  const fault = forbidden.test(text) ? 'is not allowed by git' : text.split('/').map(segmentFault).find(Boolean)
  if (fault || text.length > 200) {
    const message = `The ${what} name "${String(name)}" ${fault ?? 'is too long'}. Use a name such as "feature/x".`
    throw invalid(message)
  }
}

/** Git keeps refs as files, so `a` rules out `a/b`, and on some disks `A` as well. */
export function checkRefIsFree(
  refs: ReadonlyMap<string, Oid>,
  prefix: string,
  name: string,
  what: string,
  leaving?: string,
) {
  const wanted = `${name.toLowerCase()}/`
  for (const [other] of refsUnder(refs, prefix)) {
    const taken = `${other.toLowerCase()}/`
    if (other === leaving || !(taken.startsWith(wanted) || wanted.startsWith(taken))) continue
    const clash = other === name ? '' : `, which git cannot keep beside "${name}"`
    throw new OffshootError('EXISTS', `There is already a ${what} "${other}"${clash}.`, { [what]: other })
  }
}
