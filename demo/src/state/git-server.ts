import type { RemoteOptions } from 'offshoot'
import { Signal } from '../../../src/devtools/state/signal.ts'
import { readSetting, writeSetting } from './settings.ts'

/** A server that makes a repository on its first push, as `npm start` and `offshoot serve` do. */
export interface GitServer {
  readonly url: string
  /** Held in memory only. */
  readonly token?: string
}

export const OWN_SERVER = `${location.origin}/git`

export const randomName = (): string =>
  Array.from(crypto.getRandomValues(new Uint8Array(6)), (byte) => byte.toString(16).padStart(2, '0')).join('')

const visitor = readSetting('visitor') ?? randomName()
writeSetting('visitor', visitor)

const remembered = readSetting('server')

/** Null when there is none, and undefined until that is known. */
export const gitServer = new Signal<GitServer | null | undefined>(remembered ? { url: remembered } : undefined)

/** Each browser has repositories of its own. */
export function remoteOn({ url, token }: GitServer, purpose: string): RemoteOptions {
  return { url: `${url}/${purpose}-${visitor}.git`, auth: token ? { token } : undefined }
}

function adopt(server: GitServer | null): void {
  writeSetting('server', server?.url ?? null)
  gitServer.set(server)
}

function ask(server: GitServer): Promise<Response> {
  return fetch(`${remoteOn(server, 'list').url}/info/refs?service=git-upload-pack`, {
    headers: server.token ? { authorization: `Bearer ${server.token}` } : {},
    credentials: 'omit',
    cache: 'no-store',
    signal: AbortSignal.timeout(15_000),
  })
}

/** Some static hosts answer every path with a page, so the status alone proves nothing. */
const speaksGit = ({ ok, headers }: Response) => ok && headers.get('content-type')?.includes('x-git-upload-pack')

/** Looks for the page's own server, unless the user chose another. With no network, what was known stays. */
export async function findGitServer(): Promise<void> {
  const chosen = () => (gitServer.get()?.url ?? OWN_SERVER) !== OWN_SERVER
  if (chosen()) return
  const answer = await ask({ url: OWN_SERVER }).catch(() => undefined)
  if (chosen()) return
  const found = answer && speaksGit(answer)
  if (!gitServer.get()) adopt(found ? { url: OWN_SERVER } : null)
  else if (answer?.status === 404 || (answer?.ok && !found)) adopt(null)
}

export async function chooseGitServer(address: string, token: string): Promise<void> {
  const { origin, pathname, protocol, username, password } = new URL(address)
  if (!/^https?:$/.test(protocol)) throw new Error('The address must begin with http:// or https://.')
  if (username || password) throw new Error('The address is stored, so put the secret in the token field instead.')
  const server = { url: origin + pathname.replace(/\/+$/, ''), token: token || undefined }
  const answer = await ask(server).catch(() => {
    throw new Error(`${origin} did not answer. Check that it runs, and that it allows pages from ${location.origin}.`)
  })
  if (answer.status === 401) throw new Error('The server wants its token. Check it and try again.')
  if (!speaksGit(answer)) throw new Error(`${server.url} answered, but not as a git server does.`)
  adopt(server)
}
