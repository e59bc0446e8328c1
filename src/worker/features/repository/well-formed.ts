import { invalid } from '../../../api/error.ts'
import type { NewObject } from '../../../git/formats/object.ts'
import { FILE, FOLDER, Tree } from '../../../git/formats/tree.ts'
import { segmentFault } from '../../../git/repo/names.ts'
import { sameBytes, toText } from '../../../primitives/bytes.ts'
import { checkLimit } from '../../../primitives/limits.ts'

const MODES = [FILE, '100755', FOLDER]
const PERSON = String.raw`[^<>\n]+ <[^<>\n]*> (?:0|[1-9]\d{0,11}) [+-]\d{4}\n`
const COMMIT_START = new RegExp(String.raw`^tree \w{40}\n(?:parent \w{40}\n)*author ${PERSON}committer ${PERSON}`)

/** isomorphic-git writes objects that a host's `git fsck` refuses, and one of those would stop every later push. */
export function checkObject({ oid, type, bytes, base }: NewObject): void {
  if (type === 'blob') checkLimit('fileBytes', bytes.length, `The file ${oid}`)
  if (type === 'tree') checkTree(Tree.parse(bytes), base ? Tree.parse(base.bytes) : Tree.empty)
  if (type === 'commit' && (bytes.includes(0) || !COMMIT_START.test(toText(bytes)))) {
    throw invalid(`The commit ${oid} has a NUL character, or an author or a date that git does not allow.`)
  }
}

function checkTree(tree: Tree, before: Tree): void {
  for (const { name, mode } of tree.entries) {
    if (before.get(name)?.mode === mode) continue
    const fault = MODES.includes(mode) ? segmentFault(name) : 'is neither a file nor a folder'
    if (fault) throw invalid(`"${name}" ${fault}, so it cannot be stored.`)
  }
  const sorted = Tree.empty.with(new Map(tree.entries.map((entry) => [entry.name, entry])))
  if (!sameBytes(sorted.bytes, tree.bytes)) throw invalid("A git tree's entries are not in git's order or form.")
}
