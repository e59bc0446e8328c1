import { hasCode } from '../../api/error.ts'
import type { Oid } from '../../git/formats/object.ts'
import type { ImageStore } from '../../git/storage/storage.ts'
import { concat, toBytes, toHex, toText } from '../../primitives/bytes.ts'
import { randomBytes } from '../crypto/cipher.ts'
import type { TenantState } from '../state/tenant-state.ts'
import { type Lineage, PageFile, type PageMap } from './page-file.ts'
import { Segment, type SegmentEntry } from './segment.ts'

const OID_LENGTH = 40
const ATTEMPTS = 3

/** Changes when all images are removed. A file from before that may hold what was to be forgotten, and is not saved. */
const EPOCH = 'epoch'

/** Begins the keys of a tenant's map, stamp and segments. */
const prefixOf = (tenant: string) => `pages-1/${tenant}\n`
/** Lists the segments, and says where each page is. It is encrypted if the tenant is. */
const MAP = 'map'
/** The map's commit, and something random that tells one save from another. */
const STAMP = 'stamp'
/** Where earlier versions kept the whole file. */
const wholeFileKey = (tenant: string) => `sqlite-1/${tenant}`

type Stored = ReadonlyMap<string, Uint8Array | Blob | undefined>

/**
 * A saved SQLite file for each large tenant, tagged with its commit. Loading one reads no page, and saving one writes
 * only the segments that the store lacks. Each save leaves a whole image, whatever other tabs have saved or removed.
 */
export class Images {
  lostPages = 0
  readonly #store: ImageStore
  /** The stamp of each tenant's image, when this tab last looked. */
  readonly #stamps = new Map<string, string | undefined>()
  readonly #damaged = new Set<string>()
  #blobs: boolean
  #early: { readonly name: string; readonly read: Promise<Stored> } | undefined

  constructor(store: ImageStore) {
    this.#store = store
    this.#blobs = store.blobs === true
  }

  /** Starts reading an image that the next `load` is likely to want. */
  prefetch(name: string): void {
    this.#early = { name, read: this.#read(name).catch(() => new Map()) }
  }

  /** Lets go of an image that was read early and never used. */
  forgetPrefetch(): void {
    this.#early = undefined
  }

  async newFile(tenant: TenantState): Promise<PageFile> {
    const [epoch] = await this.#store.get([EPOCH]).catch(() => [])
    return new PageFile(this.#lineage(tenant, epoch))
  }

  /** `tenantAt` gives the tenant as a commit has it. */
  async load(name: string, tenantAt: (commit: Oid) => Promise<TenantState>) {
    let early = this.#early?.name === name ? this.#early.read : undefined
    this.forgetPrefetch()
    // Another tab may save between the listing of the keys and the reading of them.
    for (let attempt = 0; attempt < ATTEMPTS && !this.#damaged.has(name); attempt++, early = undefined) {
      const stored = await (early ?? this.#read(name))
      const [map, stamp] = [stored.get(MAP), textOf(stored.get(STAMP))]
      this.#stamps.set(name, stamp)
      if (!(map instanceof Uint8Array) || !stamp) break
      const commit = stamp.slice(0, OID_LENGTH)
      const tenant = await tenantAt(commit)
      const plain = await tenant.cipher.decrypt(`$image/${commit}`, map)
      const pages = decodeMap(plain, stamp + textOf(stored.get(EPOCH)), stored)
      if (!pages) continue
      return { tenant, file: new PageFile({ ...this.#lineage(tenant, stored.get(EPOCH)), saved: true }, pages) }
    }
    return undefined
  }

  /** The commit of the image, if another tab has saved it since this one last asked. */
  async savedElsewhere(name: string): Promise<Oid | undefined> {
    const stamp = textOf((await this.#store.get([prefixOf(name) + STAMP]))[0])
    const isNew = stamp !== this.#stamps.get(name) && !this.#damaged.has(name)
    this.#stamps.set(name, stamp)
    return isNew ? stamp?.slice(0, OID_LENGTH) : undefined
  }

  /** False if another tab's save got in between, or the lineage is outdated. */
  async save(tenant: TenantState, commit: Oid, lineage: Lineage, pages: PageMap): Promise<boolean> {
    try {
      return await this.#save(tenant, commit, lineage, pages)
    } catch (error) {
      if (!this.#blobs || !hasCode(error, 'UNSUPPORTED')) throw error
      // Segments are then saved as bytes, which opening reads whole.
      this.#blobs = false
      return this.#save(tenant, commit, lineage, pages)
    }
  }

  async #save(tenant: TenantState, commit: Oid, lineage: Lineage, pages: PageMap): Promise<boolean> {
    const store = this.#store
    const prefix = prefixOf(tenant.name)
    const stamp = commit + toHex(randomBytes(8))
    const map = await tenant.cipher.encrypt(`$image/${commit}`, encodeMap(pages, stamp + textOf(lineage.epoch)))
    const [epoch, before] = await store.get([EPOCH, prefix + STAMP])
    lineage.outdated = textOf(epoch) !== textOf(lineage.epoch)
    if (lineage.outdated) return false
    const unused = new Set([...(await store.keys(prefix)), wholeFileKey(tenant.name)])
    const fresh = pages.segments.filter(({ id }) => !unused.delete(prefix + id))
    for (const segment of this.#blobs ? [] : fresh) segment.data = (await segment.loaded()).data
    const written = await store.write([
      ...Array.from(unused, (key) => ({ key, value: null })),
      ...fresh.map(({ id, data }) => ({ key: prefix + id, value: data })),
      { key: prefix + MAP, value: map },
      { key: prefix + STAMP, value: toBytes(stamp), expected: before instanceof Uint8Array ? before : null },
      { key: EPOCH, value: lineage.epoch, expected: lineage.epoch },
    ])
    if (!written) return false
    lineage.saved = true
    this.#stamps.set(tenant.name, stamp)
    this.#damaged.delete(tenant.name)
    // The browser holds a new blob in memory, and the stored one on disk.
    const stored = this.#blobs ? await store.get(fresh.map(({ id }) => prefix + id)) : []
    for (const [i, segment] of fresh.entries()) segment.data = stored[i] ?? segment.data
    return true
  }

  /** No tab saves a database afterwards that it had open before. */
  async removeAll(): Promise<void> {
    this.forgetPrefetch()
    await this.#store.write([{ key: EPOCH, value: toBytes(toHex(randomBytes(8))) }])
    await this.#removeUnder('')
  }

  remove(name: string): Promise<void> {
    return this.#removeUnder(prefixOf(name), wholeFileKey(name))
  }

  async #removeUnder(prefix: string, ...others: string[]): Promise<void> {
    const keys = [...(await this.#store.keys(prefix)), ...others].filter((key) => key !== EPOCH)
    await this.#store.write(keys.map((key) => ({ key, value: null })))
  }

  async #read(name: string): Promise<Stored> {
    const prefix = prefixOf(name)
    const keys = [EPOCH, ...(await this.#store.keys(prefix))]
    const values = keys.length > 1 ? await this.#store.get(keys) : []
    return new Map(keys.map((key, i) => [i === 0 ? key : key.slice(prefix.length), values[i]]))
  }

  #lineage({ name, manifest }: TenantState, epoch: unknown): Lineage {
    return {
      encrypted: manifest.encryption !== undefined,
      blobs: this.#blobs,
      epoch: epoch instanceof Uint8Array ? epoch : null,
      onDamage: () => {
        this.lostPages++
        this.#damaged.add(name)
        this.remove(name).catch(() => {})
      },
    }
  }
}

const textOf = (value: unknown) => (value instanceof Uint8Array ? toText(value) : undefined)

/** A line of JSON, and then the places. */
function encodeMap({ segments, places }: PageMap, label: string): Uint8Array {
  const header = JSON.stringify([label, segments.map(({ entry }) => entry)])
  return concat([toBytes(`${header}\n`), new Uint8Array(places.buffer, places.byteOffset, places.byteLength)])
}

/** Undefined if the map was saved under another stamp or epoch than `label` names, or a segment is missing. */
function decodeMap(bytes: Uint8Array, label: string, stored: Stored): PageMap | undefined {
  const end = bytes.indexOf(10)
  const [own, entries]: [string, SegmentEntry[]] = JSON.parse(toText(bytes.subarray(0, end)))
  if (own !== label || entries.some(([id]) => !stored.get(id))) return undefined
  return {
    segments: entries.map((entry) => new Segment(entry, stored.get(entry[0]) as Segment['data'])),
    places: new Uint32Array(new Uint8Array(bytes.subarray(end + 1)).buffer),
  }
}
