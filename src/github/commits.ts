import type { Commit, Signature } from '../git/formats/commit.ts'
import { hashObject, type Oid } from '../git/formats/object.ts'
import { stampHeader } from '../git/repo/stamp.ts'
import { toBytes, toHex } from '../primitives/bytes.ts'

/*
 * The API neither writes nor shows the header that vouches for a tidy tree. Without some stand-in for it, every commit
 * would count as edited by hand, and reading one record would mean reading them all.
 */

interface Person {
  readonly name: string
  readonly email: string
  readonly date: string
}

export interface ApiCommit {
  readonly sha: Oid
  readonly tree: { readonly sha: Oid }
  readonly parents: readonly { readonly sha: Oid }[]
  readonly author: Person
  readonly committer: Person
  readonly message: string
  readonly verification?: { readonly signature?: string | null }
}

const TRAILER = 'Offshoot-Tree: '

/** Names the tree, so amending voids it. The random part keeps two writers' equal changes from being one commit. */
export const withTrailer = (message: string, tree: Oid): string =>
  `${message.trimEnd()}\n\n${TRAILER}${tree.slice(0, 8)} ${toHex(crypto.getRandomValues(new Uint8Array(4)))}\n`

/**
 * The commit as the engine reads it, with a stamp if Offshoot wrote its tree. `trust` is asked about a commit with a
 * hidden header that may be Offshoot's notes or another tool's.
 */
export function toCommit(answer: ApiCommit, trust: () => boolean): Commit {
  const { message } = answer
  const tree = answer.tree.sha
  const [author, committer] = [signatureOf(answer.author), signatureOf(answer.committer)]
  const commit = { tree, parents: answer.parents.map(({ sha }) => sha), author, committer, message, headers: {} }
  const isTidy = message.includes(`\n${TRAILER}${tree.slice(0, 8)} `) || (hasOurHeader(commit, answer) ?? trust())
  return isTidy ? { ...commit, headers: { offshoot: stampHeader(committer.seconds * 1000, tree) } } : commit
}

const signatureOf = ({ name, email, date }: Person): Signature => ({ name, email, seconds: Date.parse(date) / 1000 })

/**
 * A commit's id gives its header away: the visible fields hash to it with none, in some time zone, or with a stamp of
 * some millisecond. Undefined if neither does, and nothing else tells whose the commit is.
 */
function hasOurHeader(
  { tree, parents, author, committer, message }: Commit,
  { sha, verification }: ApiCommit,
): boolean | undefined {
  const who = ({ name, email, seconds }: Signature) => `${name} <${email}> ${seconds}`
  // Offshoot signs nothing, and an amended commit has a committer other than its author.
  if (verification?.signature || who(author) !== who(committer)) return false
  const links = `tree ${tree}\n${parents.map((parent) => `parent ${parent}\n`).join('')}`
  const fits = (zone: string, header: string) => {
    const text = `${links}author ${who(author)} ${zone}\ncommitter ${who(author)} ${zone}\n${header}\n${message}`
    return ['', '\n', '\n\n'].some((end) => hashObject('commit', toBytes(text + end)) === sha)
  }
  for (let minutes = -12 * 60; minutes <= 14 * 60; minutes += 15) {
    const clock = Math.floor(Math.abs(minutes) / 60) * 100 + (Math.abs(minutes) % 60)
    if (fits(`${minutes < 0 ? '-' : '+'}${String(clock).padStart(4, '0')}`, '')) return false
  }
  if (author.email.endsWith('@offshoot.invalid')) return true
  for (let ms = 0; ms < 1000; ms++) {
    if (fits('+0000', `offshoot ${stampHeader(author.seconds * 1000 + ms, tree)}\n`)) return true
  }
  return undefined
}
