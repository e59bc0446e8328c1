import { CommanderError } from 'commander'
import { messageOf, OffshootError } from '../../api/error.ts'
import { note } from './terminal.ts'

const FAILED = 1
const MISUSED = 2
const INTERRUPTED = 130

/** The library's messages say what to call. Here they say what to type. */
const ADVICE: readonly (readonly [RegExp, string])[] = [
  [/db\.branches\.create\(\)/g, '`offshoot branch create`'],
  [/db\.tenants\.create\(\)/g, '`offshoot tenant create`'],
  [/db\.remotes\.add\(\)/g, '`offshoot remote add`'],
  [/(db\.)?pendingMerge\(\)/g, '`offshoot resolve`'],
  [/(?:db\.)?\b(fetch|pull|push|sync)\(\)( on this handle)?/g, '`offshoot $1`'],
  [/\{ force: true \}/g, '--force'],
  [/onRewritten: '(\w+)'/g, '--on-rewritten $1'],
  [/A handle from at\(\)/g, 'A revision given with --at'],
  [/Check "auth"/g, 'Check --token or OFFSHOOT_TOKEN'],
  [/that open\(\) shows/g, 'that HEAD names'],
]

/** An option of `db.import`. Those that are also plain words count only where a message calls them options. */
const IMPORT_OPTION =
  /(?<=the options? \w+ (?:and|or) )(?:delimiter|columns)|the options? \w+|\b(?:header|first|last)Line\b/g

const asFlag = (option: string) =>
  `--${option.replace(/.* /, '').replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`.replace(
    '--format',
    '--from',
  )

export const withoutCredentials = (text: string): string => text.replace(/(\w:\/\/)[^/\s]*@/g, '$1')

/** Commander repeats a mistyped option, whose value may be a token. */
export function reportMisuse(text: string): void {
  const message = text.trim().replace(/^error: /, '')
  note(`error INVALID: ${withoutCredentials(message.replace(/(unknown option '-[^=']*)=.*'/, "$1'"))}`)
}

export function reportFailure(error: unknown): void {
  if (error instanceof CommanderError) {
    if (error.exitCode !== 0) process.exitCode = MISUSED
    return
  }
  note(`error ${describeFailure(error)}`)
  process.exitCode = codeOf(error) === 'ABORTED' ? INTERRUPTED : FAILED
}

export function describeFailure(error: unknown): string {
  const code = codeOf(error)
  if (!code) return withoutCredentials(`in Offshoot itself: ${(error as Error | undefined)?.stack ?? error}`)
  const message = ADVICE.reduce((text, [call, command]) => text.replace(call, command), messageOf(error))
  return withoutCredentials(`${code}: ${message.replace(IMPORT_OPTION, asFlag)}`)
}

/** Undefined for a fault of the program itself. */
function codeOf(error: unknown): string | undefined {
  if (error instanceof OffshootError) return error.code
  const { code, syscall } = (error ?? {}) as NodeJS.ErrnoException
  return syscall && (code === 'ENOENT' ? 'NOT_FOUND' : 'STORAGE')
}
