import type { Command } from 'commander'
import { OffshootError } from '../../api/error.ts'
import { define } from '../command.ts'
import { openIn } from '../output/changes.ts'
import { type FormatFlags, printReport, reportFormats } from '../output/formats.ts'
import { cellText } from '../output/table.ts'
import { count, oneLine, shortId } from '../output/terminal.ts'
import { type Context, inRepository } from '../repository.ts'

export function addStatus(program: Command): void {
  define(
    program,
    'status',
    'show the branch, how it stands to the last fetch, and uncommitted edits',
    'status --format json',
  )
    .option('--remote <name>', 'the remote to compare with', 'origin')
    .addOption(reportFormats())
    .action(inRepository(status))
}

async function status({ db, storage, flags }: Context<FormatFlags & { remote: string }>): Promise<void> {
  const { remote } = flags
  const detachedAt = flags.branch === undefined ? storage.detachedAt : undefined
  const syncStatus = await db.status({ remote })
  const { branch, head, ahead, behind, lastSyncAt } = syncStatus
  if (head === null && branch !== storage.head) throw new OffshootError('NOT_FOUND', `There is no branch "${branch}".`)
  const hasRemote = (await db.remotes.list()).some(({ name }) => name === remote)
  const pending = detachedAt ? null : await db.pendingMerge()
  const pendingConflicts = pending ? openIn(pending).length : null
  const changes = branch === storage.head ? await storage.workingChanges() : []
  const edits = changes.map(({ path, bytes }) => ({ path, deleted: bytes === null }))

  const report = { ...syncStatus, detachedAt: detachedAt ?? null, pendingConflicts, edits }
  await printReport(flags, report, () => {
    const lines = [`On ${branch}, ${head ? `at ${shortId(head)}` : 'with no commits yet'}.`]
    const synced = lastSyncAt ? `Last synced at ${cellText(lastSyncAt)}.` : 'Never synced.'
    if (detachedAt) lines[0] = `HEAD is detached at ${shortId(detachedAt)}.`
    else if (hasRemote) lines.push(`${ahead} ahead of ${remote}, ${behind} behind. ${synced}`)
    if (pendingConflicts !== null) {
      lines.push(`A merge is pending, with ${count(pendingConflicts, 'open conflict')}. Run \`offshoot resolve\`.`)
    }
    if (edits.length > 0) lines.push('Edits that `offshoot commit` would take:')
    return [
      ...lines,
      ...edits.map(({ path, deleted }) => `  ${deleted ? 'deleted' : 'edited '}  ${oneLine(path)}`),
    ].join('\n')
  })
}
