import { invalid, OffshootError, reworded } from '../api/error.ts'
import type { Rev } from '../api/history.ts'
import type { GitHubDatabase } from '../github/index.ts'
import type { CommonFlags } from './command.ts'
import { fromEnvironment } from './secrets.ts'

/** Runs `work` on the repository that `--github` names. */
export async function withGitHub(
  name: string,
  { path, branch, at, key, tenant, token }: CommonFlags & { at?: Rev },
  work: (github: GitHubDatabase) => Promise<void>,
): Promise<void> {
  if (path !== undefined) {
    throw invalid('--path names a folder here, and --github a repository there. Give only one.')
  }
  if (key !== undefined || at instanceof Date) {
    const what = key === undefined ? 'look up a time' : 'open an encrypted tenant'
    throw new OffshootError('UNSUPPORTED', `--github cannot ${what}. Clone the repository.`)
  }
  const refs = [branch, at].filter((ref) => ref !== undefined)
  if (refs.length + Number(name.includes('@')) > 1) {
    throw invalid('Give only one of @REF, --branch and --at.')
  }
  const { open } = await import('../github/index.ts')
  const options = { tenant, token: token ?? fromEnvironment('GITHUB_TOKEN'), apiUrl: fromEnvironment('GITHUB_API_URL') }
  try {
    const github = await open([name, ...refs].join('@'), options)
    await work(github).finally(() => github.close())
  } catch (error) {
    if (options.token || !(error instanceof OffshootError) || !/a token/.test(error.message)) throw error
    throw reworded(error, `${error.message} Give it with --token or GITHUB_TOKEN.`)
  }
}
