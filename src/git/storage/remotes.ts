import type { PromiseFsClient } from 'isomorphic-git'
import { OffshootError } from '../../api/error.ts'
import { Serial } from '../../primitives/serial.ts'
import { loadGit } from './load-git.ts'
import { isRefName } from './refs.ts'
import type { RemoteConfig, StoredRemote } from './storage.ts'

export interface GitFolder {
  readonly fs: PromiseFsClient
  readonly gitdir: string
}

export interface ConfigFile {
  read(): Promise<string>
  /** Adds what `more` gives for the present text, in one step, and says whether it gave any. It loads no code. */
  append?(more: (config: string) => string | undefined): Promise<boolean>
  /** Stores all that `change` does to the config, or none of it. It may run `change` more than once. */
  edit(change: (folder: GitFolder) => Promise<void>): Promise<void>
}

/** `open()` must work offline and stay small, so only changing or removing a remote loads isomorphic-git. */
export class GitRemotes implements RemoteConfig {
  readonly #file: ConfigFile
  readonly #edits = new Serial()

  constructor(file: ConfigFile) {
    this.#file = file
  }

  async list(): Promise<StoredRemote[]> {
    return parseRemotes(await this.#file.read())
  }

  set(remote: StoredRemote): Promise<void> {
    return this.#edits.run(async () => {
      checkStoredRemote(remote)
      const { name, url, corsProxy, audit, followPrunes } = remote
      const old = await this.#find(name)
      if (old?.url === url && old.corsProxy === corsProxy && old.audit === audit && old.followPrunes === followPrunes)
        return
      const isNew = (config: string) => parseRemotes(config).every((other) => other.name !== name)
      if (await this.#file.append?.((config) => (isNew(config) ? sectionOf(remote) : undefined))) return
      const git = await loadGit()
      await this.#file.edit(async (folder) => {
        const set = (key: string, value?: string) => git.setConfig({ ...folder, path: `remote.${name}.${key}`, value })
        await set('url', url)
        if (!old) await set('fetch', `+refs/heads/*:refs/remotes/${name}/*`)
        await set('offshootCorsProxy', corsProxy)
        await set('offshootAudit', audit ? 'true' : undefined)
        await set('offshootFollowPrunes', followPrunes?.toString())
      })
    })
  }

  remove(name: string): Promise<void> {
    return this.#edits.run(async () => {
      if (!(await this.#find(name))) return
      const git = await loadGit()
      await this.#file.edit((folder) => git.deleteRemote({ ...folder, remote: name }))
    })
  }

  async #find(name: string): Promise<StoredRemote | undefined> {
    return (await this.list()).find((remote) => remote.name === name)
  }
}

export function checkStoredRemote({ name, url, corsProxy = '' }: StoredRemote): void {
  if (!isRefName(`refs/remotes/${name}/main`) || name.includes('"')) {
    throw new OffshootError('INVALID', `"${name}" is not a name that git allows for a remote.`, { remote: name })
  }
  if (/[\p{Cc}\u2028\u2029]/u.test(url + corsProxy)) {
    throw new OffshootError('INVALID', `An address of the remote "${name}" has a control character.`, { remote: name })
  }
}

function sectionOf({ name, url, corsProxy, audit, followPrunes }: StoredRemote): string {
  const fetch = `+refs/heads/*:refs/remotes/${name}/*`
  const values = Object.entries({
    url,
    fetch,
    offshootCorsProxy: corsProxy,
    offshootAudit: audit ? 'true' : undefined,
    offshootFollowPrunes: followPrunes?.toString(),
  })
  const quoted = (value: string) => `"${value.replace(/["\\]/g, '\\$&')}"`
  const lines = values.flatMap(([key, value]) => (value === undefined ? [] : `\t${key} = ${quoted(value)}\n`))
  return `\n[remote "${name}"]\n${lines.join('')}`
}

function parseRemotes(config: string): StoredRemote[] {
  const sections = new Map<string, Map<string, string>>()
  let section: Map<string, string> | undefined
  for (const line of config.split('\n').map((text) => text.trim())) {
    if (line.startsWith('[')) {
      const name = /^\[remote\s+"((?:[^"\\]|\\.)*)"\]/i.exec(line)?.[1]?.replace(/\\(.)/g, '$1')
      section = name === undefined ? undefined : (sections.get(name) ?? new Map())
      if (name !== undefined && section) sections.set(name, section)
    } else {
      const [, key, value = 'true'] = /^([a-z][a-z0-9-]*)\s*(?:=\s*(.*))?$/i.exec(line) ?? []
      if (key) section?.set(key.toLowerCase(), parseValue(value))
    }
  }
  return [...sections].flatMap(([name, values]) => {
    const url = values.get('url')
    const corsProxy = values.get('offshootcorsproxy')
    const audit = /^(true|yes|on|1)$/i.test(values.get('offshootaudit') ?? '')
    const stays = /^(false|no|off|0)$/i.test(values.get('offshootfollowprunes') ?? '') && {
      followPrunes: false as const,
    }
    return url === undefined ? [] : { name, url, audit, ...stays, ...(corsProxy !== undefined && { corsProxy }) }
  })
}

const ESCAPES: Record<string, string> = { n: '\n', t: '\t', b: '\b' }

function parseValue(raw: string): string {
  const beforeComment = /^(?:"(?:[^"\\]|\\.)*"|\\.|[^"\\#;])*/.exec(raw)?.[0] ?? ''
  return beforeComment.trimEnd().replace(/\\(.)|"/g, (_, escaped = '') => ESCAPES[escaped] ?? escaped)
}
