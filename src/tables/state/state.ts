import type { Oid } from '../../git/formats/object.ts'
import type { Draft } from '../../git/repo/draft.ts'
import { originalName } from '../../git/repo/names.ts'
import type { Objects } from '../../git/repo/objects.ts'
import { changedEntries, folderAt, folderOid, isFile, nodeAt, type Path } from '../../git/repo/paths.ts'
import { toText } from '../../primitives/bytes.ts'
import { Lru } from '../../primitives/lru.ts'
import {
  decodeManifest,
  isBucket,
  MAIN,
  MANIFEST,
  type Manifest,
  newManifest,
  TENANTS,
  tenantPath,
} from '../format/manifest.ts'
import type { RowCaster } from '../schema/row-caster.ts'
import type { Schema } from '../schema/schema.ts'
import { TenantState } from './tenant-state.ts'

/** Where a row stands in the repository. */
export interface Place {
  readonly file: string
  readonly line: number
}

/** How a commit that Offshoot did not make came to be readable. */
export interface Tidying {
  /** The tidy objects, which are not stored until a commit builds on them. */
  readonly draft: Draft
  /** The nearest ancestor that Offshoot made. */
  readonly base: State
  /** Of the rows that were written by hand, by `placeKey`. */
  readonly places: ReadonlyMap<string, Place>
}

export const placeKey = (tenant: string, table: string, key: string): string => `${tenant}\n${table}\n${key}`

export interface StateParts {
  /** Undefined before the first commit. */
  readonly commit: Oid | undefined
  readonly time: number
  readonly tree: Oid | undefined
  readonly schema: Schema
  readonly objects: Objects
  readonly caster: RowCaster
  readonly tidying?: Tidying | undefined
}

const manifests = new Lru<string, Manifest>(1000)

/** A commit's content. Its tree is always tidy, even if the commit's own is not. Immutable. */
export class State implements StateParts {
  readonly commit: Oid | undefined
  readonly time: number
  readonly tree: Oid | undefined
  readonly schema: Schema
  readonly objects: Objects
  readonly caster: RowCaster
  readonly tidying: Tidying | undefined
  readonly #tenants = new Map<string, TenantState>()

  /** `known` spares reading tenants that the caller has at hand. */
  constructor(parts: StateParts, known: readonly TenantState[] = []) {
    this.commit = parts.commit
    this.time = parts.time
    this.tree = parts.tree
    this.schema = parts.schema
    this.objects = parts.objects
    this.caster = parts.caster
    this.tidying = parts.tidying
    for (const tenant of known) if (tenant.schema === parts.schema) this.#tenants.set(tenant.name, tenant)
  }

  async tenant(name: string): Promise<TenantState | undefined> {
    const known = this.#tenants.get(name)
    if (known) return known
    const path = tenantPath(name)
    const tree = await folderAt(this.objects, this.tree, path)
    if (!tree && name !== MAIN) return undefined
    const tenant = await this.tenantAt(path, tree, name)
    if (this.#tenants.size < 100) this.#tenants.set(name, tenant)
    return tenant
  }

  /** A tenant that was renamed, under the first of its names that it has here. */
  async tenantUnder(names: readonly string[]): Promise<TenantState | undefined> {
    for (const name of names) {
      const tenant = await this.tenant(name)
      if (tenant) return tenant
    }
    return undefined
  }

  /** The folder's name decides; `tenant.json` tells a name that was too long for it. */
  async tenantAt(path: Path, tree: Oid | undefined, name = originalName(path.at(-1) as string)): Promise<TenantState> {
    const file = await nodeAt(this.objects, tree, [MANIFEST])
    let manifest = newManifest(name ?? '')
    if (isFile(file)) {
      const decode = async () =>
        decodeManifest(toText(await this.objects.blob(file.oid)), [...path, MANIFEST].join('/'))
      manifest = manifests.get(file.oid) ?? manifests.set(file.oid, await decode())
    }
    if (name !== undefined && name !== manifest.name) manifest = { ...manifest, name }
    return new TenantState({ schema: this.schema, objects: this.objects, caster: this.caster, tree, manifest })
  }

  /** A tenant that does not exist yet. */
  newTenant(name: string): TenantState {
    const { schema, objects, caster } = this
    return new TenantState({ schema, objects, caster, tree: undefined, manifest: newManifest(name) })
  }

  /** For comparing two states, of which one may lack the tenant. */
  async tenantOrNew(name: string): Promise<TenantState> {
    return (await this.tenant(name)) ?? this.newTenant(name)
  }

  /** All of them, the main one first. */
  async tenants(): Promise<TenantState[]> {
    const tenants = [(await this.tenant(MAIN)) as TenantState]
    for (const { path, after } of await changedTenantFolders(undefined, this)) {
      const tenant = await this.tenantAt(path, after)
      if (tenant.name !== MAIN) tenants.push(tenant)
    }
    return tenants
  }
}

type Root = Pick<State, 'objects' | 'tree'>

export interface FolderChange {
  readonly path: Path
  readonly before: Oid | undefined
  readonly after: Oid | undefined
}

export async function changedTenantFolders(a: Root | undefined, b: Root): Promise<FolderChange[]> {
  const objects = a?.objects ?? b.objects
  const between = (left: Oid | undefined, right: Oid | undefined) =>
    changedEntries({ objects, tree: left }, { objects: b.objects, tree: right })
  const roots = [await folderAt(objects, a?.tree, [TENANTS]), await folderAt(b.objects, b.tree, [TENANTS])]
  const changes: FolderChange[] = []
  for (const [bucket, left, right] of await between(roots[0], roots[1])) {
    if (!isBucket(bucket)) continue
    for (const [name, before, after] of await between(folderOid(left), folderOid(right))) {
      const change = { path: [TENANTS, bucket, name], before: folderOid(before), after: folderOid(after) }
      if (change.before || change.after) changes.push(change)
    }
  }
  return changes
}

/** The names of the tenants whose folders differ. */
export async function changedTenants(a: State, b: State): Promise<string[]> {
  const names: string[] = []
  for (const { path, before, after } of await changedTenantFolders(a, b)) {
    names.push(originalName(path.at(-1) as string) ?? (await (after ? b : a).tenantAt(path, after ?? before)).name)
  }
  return names
}
