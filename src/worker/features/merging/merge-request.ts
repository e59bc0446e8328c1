import type { Strategy } from '../../../api/merging.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { HEADS } from '../../../git/formats/ref-names.ts'
import type { Decision } from '../../../merge/conflict-log.ts'
import type { Side } from '../../../merge/sides.ts'
import { toBytes, toText } from '../../../primitives/bytes.ts'
import { locked } from '../../../tables/crypto/keyring.ts'
import { type Cipher, PLAIN } from '../../../tables/format/layout.ts'
import { pack, unpack } from '../../../tables/format/notes.ts'
import type { State } from '../../../tables/state/state.ts'
import { cipherFor, tryUnlock } from '../../../tables/state/unlock.ts'
import type { Batch } from '../../core/batch.ts'
import type { Store } from '../../core/store.ts'

/** What to merge into a branch, and how. */
export interface MergeRequest {
  readonly theirs: Oid
  /** Names the source in messages. */
  readonly label: string
  readonly established: Side
  readonly strategy?: Strategy | undefined
  readonly schemaOnly?: boolean | undefined
  readonly message?: string | undefined
  /** The source's new commits were made here by hand, so none is a host's copy of one of ours. */
  readonly byHand?: boolean | undefined
}

/** The conflicts are not kept. They are found afresh each time, so they always take in what was written meanwhile. */
interface PendingRecord extends Omit<MergeRequest, 'theirs'> {
  /** Each is packed for its tenant, since it may hold a row. */
  readonly decisions: readonly { readonly tenant: string; readonly packed: unknown }[]
}

/** A merge is pending while this ref exists. It names the source's commit, and so keeps it from being dropped. */
export const pendingRef = (branch: string): string => `refs/offshoot/merging/${branch}`

export const recordKey = (branch: string): string => `merging/${branch}`

async function readRecord({ storage }: Store, branch: string): Promise<PendingRecord | undefined> {
  const [bytes] = await storage.local.get([recordKey(branch)])
  return bytes && JSON.parse(toText(bytes))
}

async function writeRecord({ storage }: Store, branch: string, record: PendingRecord): Promise<void> {
  await storage.local.write([{ key: recordKey(branch), value: toBytes(JSON.stringify(record)) }])
}

interface Pending {
  readonly request: MergeRequest
  /** By conflict id. */
  readonly decisions: Map<string, Decision>
}

export async function readPending(store: Store, batch: Batch, branch: string): Promise<Pending | undefined> {
  const theirs = batch.ref(pendingRef(branch))
  const record = theirs && (await readRecord(store, branch))
  if (!theirs || !record) return undefined
  const { decisions: stored, ...request } = record
  const decisions = new Map<string, Decision>()
  const states = [await store.states.at(batch.ref(HEADS + branch)), await store.states.at(theirs)]
  for (const { tenant, packed } of stored) {
    // This also tries the keys that handles have offered.
    await cipherOf(store, states, tenant)
    const cipher = cipherFor(store, packed)
    if (!cipher) throw locked(tenant)
    decisions.set(...(await unpack<[string, Decision]>(packed, cipher)))
  }
  return { request: { ...request, theirs }, decisions }
}

/** With `fresh`, earlier decisions are forgotten. */
export async function setPending(
  store: Store,
  batch: Batch,
  branch: string,
  { theirs, ...request }: MergeRequest,
  fresh: boolean,
): Promise<void> {
  const decisions = fresh ? [] : ((await readRecord(store, branch))?.decisions ?? [])
  await writeRecord(store, branch, { ...request, decisions })
  if (batch.ref(pendingRef(branch)) !== theirs) batch.move(pendingRef(branch), theirs)
}

export async function addDecision(
  store: Store,
  branch: string,
  states: readonly State[],
  tenant: string,
  entry: [string, Decision],
): Promise<void> {
  const record = (await readRecord(store, branch)) as PendingRecord
  const packed = await pack(entry, await cipherOf(store, states, tenant))
  await writeRecord(store, branch, { ...record, decisions: [...record.decisions, { tenant, packed }] })
}

/** A tenant's cipher, if either side has it encrypted under a key that is at hand. */
async function cipherOf(store: Store, states: readonly State[], tenant: string): Promise<Cipher> {
  let cipher = PLAIN
  for (const state of states) {
    const version = await state.tenant(tenant)
    const open = version && (await tryUnlock(store, version))
    if (open && !open.locked && open.cipher.id) cipher = open.cipher
  }
  return cipher
}

/** Keeps what is sent in a branch's stead, until the next push: an outdated branch's merge, or its pruned history. */
export const outgoingRef = (branch: string): string => `refs/offshoot/outgoing/${branch}`
