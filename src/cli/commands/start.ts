import { resolve } from 'node:path'
import type { Command } from 'commander'
import { invalid } from '../../api/error.ts'
import { action, type CommonFlags, define, wholeNumber } from '../command.ts'
import { type FormatFlags, printReport, reportFormats } from '../output/formats.ts'
import { withProgress } from '../output/progress.ts'
import { shortId } from '../output/terminal.ts'
import { refuseGitHub } from '../repository.ts'
import { tokenFor } from '../secrets.ts'
import { stopSignal } from '../stop.ts'

interface InitFlags extends CommonFlags, FormatFlags {
  readonly bare?: boolean
}

interface CloneFlags extends CommonFlags, FormatFlags {
  readonly depth?: number
  readonly audit?: boolean
}

export function addStart(program: Command): void {
  define(
    program,
    'init [dir]',
    'make a repository, or leave one that is there as it is',
    'init notes',
    'init --bare notes.git',
  )
    .option('--bare', 'with no working tree')
    .addOption(reportFormats())
    .action(action(init))

  define(
    program,
    'clone <url> [dir]',
    'copy a remote into an ordinary git repository',
    'clone https://github.com/ada/notes.git',
    'clone http://127.0.0.1:8080/notes.git mine --branch draft --token "$TOKEN"',
  )
    .option('--depth <commits>', 'fetch only this much history at first', wholeNumber)
    .option('--audit', "check the remote's audit log, and add to it on each push")
    .addOption(reportFormats())
    .action(action(clone))
}

async function init(flags: InitFlags, dir?: string): Promise<void> {
  refuseGitHub(flags)
  if (flags.branch !== undefined) {
    throw invalid('A new repository starts on main. Add others with `offshoot branch create`.')
  }
  const path = resolve(flags.path ?? '', dir ?? '')
  const { openDirectory } = await import('../../node/directory.ts')
  const { db, storage } = await openDirectory(path, { create: true, bare: flags.bare })
  const branch = storage.head
  await db.close()
  await printReport(flags, { path, branch }, () => `The repository in ${path} is ready.`)
}

async function clone(flags: CloneFlags, url: string, dir?: string): Promise<void> {
  refuseGitHub(flags)
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
    const message =
      'This command takes an http(s) URL. For SSH or a path, use `git clone`: Offshoot works in its result.'
    throw invalid(message)
  }
  const path = resolve(flags.path ?? '', dir ?? (flags.path === undefined ? folderFor(url) : ''))
  const token = tokenFor(url, flags)
  const remote = { url, audit: flags.audit, auth: token ? { token } : undefined }
  const code = await import('../../node/clone.ts')
  const { branch, head } = await withProgress(flags, (onProgress) =>
    code.clone(path, { remote, branch: flags.branch, depth: flags.depth, signal: stopSignal(), onProgress }),
  )
  await printReport(flags, { path, branch, head }, () =>
    head ? `Cloned ${branch} at ${shortId(head)} into ${path}.` : `Cloned an empty repository into ${path}.`,
  )
}

function folderFor(url: string): string {
  const { pathname, hostname } = new URL(url)
  const name = pathname.replace(/(\/?\.git)?\/*$/, '').replace(/.*\//, '')
  return /[^.]/.test(name) ? name : hostname
}
