import { hasCode } from '../../../api/error.ts'
import type { Oid } from '../../../git/formats/object.ts'
import type { Draft } from '../../../git/repo/draft.ts'
import { byText } from '../../../primitives/collections.ts'
import { tenantPath } from '../../../tables/format/manifest.ts'
import { checkRows, tryTenant } from '../../../tables/replica/check-rows.ts'
import type { Problem } from '../../../tables/state/problem.ts'
import { changedTenantFolders, type State } from '../../../tables/state/state.ts'
import type { TenantState } from '../../../tables/state/tenant-state.ts'
import { tryUnlock } from '../../../tables/state/unlock.ts'
import type { Store } from '../../core/store.ts'

export interface Subject {
  /** Can read `tree`. */
  readonly draft: Draft
  readonly tree: Oid
  /** Only what differs from this commit is read. With none, every row is. */
  readonly since: Oid | undefined
  /** The tree that someone edited to get `tree`, if it is a working tree. */
  readonly editedFrom?: Oid | undefined
}

export interface Findings {
  /** By file and line. */
  readonly problems: Problem[]
  /** The encrypted tenants that could not be read, for want of their key. */
  readonly unchecked: string[]
  /** The tidy form, if the tree could be read at all. */
  readonly state: State | undefined
}

/** Reads a tree as if it were written by hand, whatever its commit claims, and finds every bad row. */
export async function inspect(store: Store, subject: Subject): Promise<Findings> {
  const { draft, tree, since } = subject
  const problems: Problem[] = []
  const unchecked: string[] = []
  const report = (problem: Problem) => void problems.push(problem)
  const signature = { name: 'Offshoot', email: '', seconds: Math.floor(store.now() / 1000) }
  const parents = since ? [since] : []
  const unstamped = draft.addCommit({
    tree,
    parents,
    author: signature,
    committer: signature,
    headers: {},
    message: '',
  })
  let state: State | undefined
  try {
    state = await store.states.read(unstamped, report, draft)
    const base = state.tidying?.base ?? store.states.empty
    await checkRows(store.pool, state, base, report)
    const edited = await editedTenants(state, subject)
    for (const tenant of await encryptedTenants(state, base)) {
      if (await checkEncrypted(store, tenant, report)) continue
      if (edited.has(tenant.name)) report(tenantProblem(tenant, 'an encrypted tenant cannot be edited by hand'))
      else unchecked.push(tenant.name)
    }
  } catch (error) {
    if (!hasCode(error, 'CORRUPT') || typeof error.details.file !== 'string') throw error
    const { file, line = 1 } = error.details
    report({ code: 'CORRUPT', tenant: '', table: '', file, line: Number(line), message: error.message })
  }
  problems.sort((a, b) => byText(a.file, b.file) || a.line - b.line)
  return { problems, unchecked, state }
}

async function editedTenants(state: State, { draft, tree, editedFrom }: Subject): Promise<Set<string>> {
  const names = new Set<string>()
  if (!editedFrom) return names
  const changes = await changedTenantFolders({ objects: draft, tree: editedFrom }, { objects: draft, tree })
  for (const { path, after } of changes) if (after) names.add((await state.tenantAt(path, after)).name)
  return names
}

async function encryptedTenants(state: State, base: State): Promise<TenantState[]> {
  const tenants: TenantState[] = []
  for (const { path, after } of await changedTenantFolders(
    state.schema.equals(base.schema) ? base : undefined,
    state,
  )) {
    if (after) tenants.push(await state.tenantAt(path, after))
  }
  return tenants.filter(({ locked }) => locked)
}

/** False if its key is not at hand. */
async function checkEncrypted(store: Store, tenant: TenantState, report: (problem: Problem) => void) {
  try {
    const open = await tryUnlock(store, tenant)
    if (open.locked) return false
    await tryTenant(store.pool, undefined, open, async (table, _, message) =>
      report({ ...tenantProblem(tenant, message), code: 'CONSTRAINT', table: table.name }),
    )
  } catch (error) {
    if (!hasCode(error, 'CORRUPT')) throw error
    report(tenantProblem(tenant, error.message))
  }
  return true
}

function tenantProblem({ name }: TenantState, message: string): Problem {
  return { code: 'CORRUPT', tenant: name, table: '', file: tenantPath(name).join('/'), line: 1, message }
}
