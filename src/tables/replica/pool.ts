import type { Oid } from '../../git/formats/object.ts'
import type { Sqlite } from '../sql/sqlite.ts'
import type { TenantState } from '../state/tenant-state.ts'
import type { Images } from './images.ts'
import type { PageFile } from './page-file.ts'
import { Replica } from './replica.ts'

const MOST_OPEN = 32
const MOST_ATTEMPTS = 3
/** Enough to compare two times while a third is browsed. */
const PAST_SLOTS = ['\n1', '\n2', '\n3']
export const IDLE_MS = 60_000

export interface Slot {
  /** A branch, or one of the slots for other times. */
  readonly place: string
  readonly tenant: string
  readonly replica: Replica
  usedAt: number
}

export interface PoolParts {
  readonly sqlite: Sqlite
  readonly images: Images
  /** A tenant as a commit has it, unlocked. */
  tenantAt(commit: Oid, name: string): Promise<TenantState>
}

/** The open SQLite databases: made on first use, moved when used again, and dropped when idle. */
export class Pool {
  readonly #parts: PoolParts
  /** The one used longest ago comes first. */
  readonly #slots = new Map<string, Slot>()

  constructor(parts: PoolParts) {
    this.#parts = parts
  }

  get slots(): Slot[] {
    return [...this.#slots.values()]
  }

  /** Counts the pages that could not be read. A database that loses one is built anew when it is next used. */
  get lostPages(): number {
    return this.#parts.images.lostPages
  }

  /** Runs `work` again if it failed after a page was lost. It must ask for its databases each time. */
  async mending<T>(work: () => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      const lost = this.lostPages
      try {
        return await work()
      } catch (error) {
        if (this.lostPages === lost || attempt === MOST_ATTEMPTS) throw error
      }
    }
  }

  /** The database of a branch's tenant, holding `tenant`. */
  async use(place: string, tenant: TenantState): Promise<Replica> {
    const key = `${place}\n${tenant.name}`
    const open = this.#slots.get(key)?.replica
    this.#slots.delete(key)
    const replica = open?.tenant === tenant ? open : ((await this.#moved(open, tenant)) ?? (await this.open(tenant)))
    this.#slots.set(key, { place, tenant: tenant.name, replica, usedAt: Date.now() })
    if (this.#slots.size > MOST_OPEN) this.#drop((slot) => slot.replica !== replica, 1)
    return replica
  }

  /** A database that holds some other time than a branch's head. A copy is moved there; nothing is rebuilt. */
  past(tenant: TenantState): Promise<Replica> {
    const own = this.slots.filter((slot) => slot.tenant === tenant.name && PAST_SLOTS.includes(slot.place))
    const unused = PAST_SLOTS.find((place) => own.every((slot) => slot.place !== place))
    return this.use(own.find(({ replica }) => replica.holds(tenant))?.place ?? unused ?? (own[0] as Slot).place, tenant)
  }

  isOpen(place: string, tenant: string): boolean {
    return this.#slots.has(`${place}\n${tenant}`)
  }

  /** A database that the caller must close. It starts from an open one or a saved image if it can. */
  async open(tenant: TenantState): Promise<Replica> {
    const hasRows = tenant.manifest.shapes.length > 0
    const copy = hasRows ? await this.#moved(this.#copy(tenant.name), tenant) : undefined
    return copy ?? (hasRows ? await this.#moved(await this.#image(tenant), tenant) : undefined) ?? this.build(tenant)
  }

  /** As `open`, from git alone. */
  async build(tenant: TenantState): Promise<Replica> {
    const replica = this.#replicaOn(await this.#parts.images.newFile(tenant), Replica.blank(tenant))
    try {
      await replica.moveTo(tenant)
      return replica
    } catch (error) {
      replica.close()
      throw error
    }
  }

  /** Keeps the one used last. */
  dropIdle(): void {
    const last = this.slots.at(-1)
    this.#drop((slot) => slot !== last && Date.now() - slot.usedAt >= IDLE_MS)
  }

  /** A database may hold deleted values in its free pages. */
  dropAll(): void {
    this.#drop(() => true)
  }

  /** Their successors can be saved again. */
  dropOutdated(): void {
    this.#drop(({ replica }) => replica.file.lineage.outdated === true)
  }

  close(): void {
    for (const { replica } of this.#slots.values()) replica.close()
    this.#slots.clear()
  }

  #drop(wanted: (slot: Slot) => boolean, most = Number.POSITIVE_INFINITY): void {
    let dropped = 0
    for (const [key, slot] of this.#slots) {
      if (!wanted(slot) || slot.replica.busy || (slot.replica.tenant && slot.replica.hasScratch)) continue
      slot.replica.close()
      this.#slots.delete(key)
      if (++dropped === most) return
    }
  }

  /** A cache that cannot be moved is damaged, or its commit is gone. Building from git tells if there is more to it. */
  async #moved(replica: Replica | undefined, tenant: TenantState): Promise<Replica | undefined> {
    try {
      if (replica?.tenant && mayHold(replica, tenant)) {
        await replica.moveTo(tenant)
        return replica
      }
    } catch (error) {
      if (error instanceof WebAssembly.RuntimeError) throw error
    }
    replica?.close()
    return undefined
  }

  #copy(name: string): Replica | undefined {
    const source = this.slots.findLast(
      ({ tenant, replica }) => tenant === name && replica.tenant && !replica.busy && !replica.file.lineage.outdated,
    )?.replica
    return source?.tenant && this.#replicaOn(source.file.copy(), source.tenant)
  }

  async #image({ name }: TenantState): Promise<Replica | undefined> {
    const { images, tenantAt } = this.#parts
    try {
      const image = await images.load(name, (commit) => tenantAt(commit, name))
      return image && this.#replicaOn(image.file, image.tenant)
    } catch {
      return undefined
    }
  }

  #replicaOn(file: PageFile, tenant: TenantState): Replica {
    return new Replica(this.#parts.sqlite, file, tenant)
  }
}

/** Old rows linger in a file, so it does not pass to another key, unless closing it would lose temporary tables. */
function mayHold(replica: Replica, tenant: TenantState): boolean {
  if (replica.file.lineage.encrypted !== (tenant.manifest.encryption !== undefined)) return false
  const own = replica.tenant as TenantState
  return own.locked || tenant.locked || own.cipher.id === tenant.cipher.id || replica.hasScratch
}
