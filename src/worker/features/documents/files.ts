import type { Files } from '../../../api/documents.ts'
import { invalid } from '../../../api/error.ts'
import { segmentFault } from '../../../git/repo/names.ts'
import { sameBytes, toBytes } from '../../../primitives/bytes.ts'
import { checkLimit } from '../../../primitives/limits.ts'
import { ATTACHMENTS, clashingPath } from '../../../tables/format/attachment-layout.ts'
import type { TenantState } from '../../../tables/state/tenant-state.ts'
import { TenantWriter } from '../../../tables/state/tenant-writer.ts'
import { ownTenant, shownState } from '../../core/access.ts'
import { commitEdit, ENCRYPTED_MESSAGE } from '../../core/commit.ts'
import type { Caller, Served } from '../../core/store.ts'

/** The folders above an attachment's own count towards a tree's depth. */
const FOLDERS_ABOVE = 4

export const files: Served<Files> = {
  async put(caller, path, data) {
    checkPath(path)
    // The caller may be in this thread, and may change its bytes after the call.
    const copy = data instanceof Blob ? data : bytesOf(data)
    await edit(caller, `Put ${path}`, async (writer, tenant) => {
      if (copy instanceof Blob) checkLimit('fileBytes', copy.size, 'The file')
      const bytes = copy instanceof Blob ? new Uint8Array(await copy.arrayBuffer()) : copy
      const stored = await tenant.files(ATTACHMENTS)
      const clash = await clashingPath(stored, path)
      if (clash) throw invalid(`The path "${path}" cannot be checked out beside "${clash}". Choose another.`)
      const old = await stored.find([path, null])
      if (old && tenant.cipher.id && sameBytes(await tenant.attachment(old), bytes)) return false
      await writer.edit(ATTACHMENTS, [{ row: await writer.addAttachment(path, bytes) }])
      return true
    })
  },

  async get(caller, path) {
    if (typeof path !== 'string') checkPath(path)
    const tenant = await shown(caller)
    const row = await (await tenant.files(ATTACHMENTS)).find([path, null])
    return row && (await tenant.attachment(row)).slice()
  },

  async list(caller, prefix = '') {
    if (typeof prefix !== 'string') throw invalid('The prefix must be a string.')
    const rows = await (await (await shown(caller)).files(ATTACHMENTS)).rows()
    const paths = rows.map(([path]) => path as string)
    return paths.filter((path) => path.startsWith(prefix)).sort()
  },

  async delete(caller, path) {
    if (typeof path !== 'string') checkPath(path)
    return edit(caller, `Delete ${path}`, async (writer, tenant) => {
      const row = await (await tenant.files(ATTACHMENTS)).find([path, null])
      if (row) await writer.edit(ATTACHMENTS, [{ row, remove: true }])
      return row !== undefined
    })
  },
}

const shown = (caller: Caller) => caller.store.queue.read(async () => ownTenant(caller, await shownState(caller)))

/** `work` says whether it wrote. Resolves to whether there was a commit. */
async function edit(
  caller: Caller,
  message: string,
  work: (writer: TenantWriter, tenant: TenantState) => Promise<boolean>,
) {
  const commit = await commitEdit(
    caller,
    async (next) => {
      const tenant = await ownTenant(caller, next.parent)
      const writer = new TenantWriter(next.draft, tenant)
      if (await work(writer, tenant)) next.setTenant(await writer.finish())
      return tenant.cipher.id ? ENCRYPTED_MESSAGE : message
    },
    { grouped: true },
  )
  return commit !== null
}

function checkPath(path: unknown): void {
  if (typeof path !== 'string') throw invalid('A path must be a string such as "photos/cat.jpg".')
  const names = path.split('/')
  const fault = names.map(segmentFault).find(Boolean)
  if (fault) throw invalid(`The path "${path}" ${fault}.`)
  checkLimit('treeDepth', names.length + FOLDERS_ABOVE, 'The depth of the path')
}

function bytesOf(data: unknown): Uint8Array {
  if (typeof data === 'string') return toBytes(data)
  if (data instanceof ArrayBuffer) return new Uint8Array(data.slice(0))
  if (ArrayBuffer.isView(data)) return new Uint8Array(data.buffer, data.byteOffset, data.byteLength).slice()
  throw invalid("A file's data is a string, a Uint8Array, an ArrayBuffer or a Blob.")
}
