import { EVENTS_PATH } from '../primitives/ref-events.ts'

export interface GitRequest {
  /** The decoded folders of the repository's path. None is empty or begins with a dot. */
  readonly repository: readonly string[]
  readonly service: 'git-upload-pack' | 'git-receive-pack'
  /** True for the GET of `info/refs`, false for the POST that does the work. */
  readonly advertise: boolean
  /** The content type of a good answer. */
  readonly answerType: string
}

export const NOT_GIT = "Only git's smart HTTP requests are served here."

const ADVERTISE = /^(.*)\/info\/refs\?service=(git-upload-pack|git-receive-pack)$/
const CALL = /^([^?]*)\/(git-upload-pack|git-receive-pack)$/

/** Recognises the four requests of git's smart HTTP. `path` includes the query. */
export function parseGitRequest({ method, headers }: Request, path: string): GitRequest | undefined {
  const advertise = method === 'GET'
  const [, folders, name] = (advertise ? ADVERTISE : CALL).exec(path) ?? []
  if (folders === undefined || folders.includes('?')) return undefined
  const service = name as GitRequest['service']
  // No HTML form can send this type, so a browser always asks in a preflight first.
  if (!advertise && (method !== 'POST' || headers.get('content-type') !== `application/x-${service}-request`)) {
    return undefined
  }
  const repository = decodePath(folders)
  if (!repository) return undefined
  return {
    repository,
    service,
    advertise,
    answerType: `application/x-${service}-${advertise ? 'advertisement' : 'result'}`,
  }
}

/** Recognises a request for a repository's stream of events, and gives the folders of its path. */
export function parseEventsRequest({ method }: Request, path: string): readonly string[] | undefined {
  return method === 'GET' && path.endsWith(EVENTS_PATH) ? decodePath(path.slice(0, -EVENTS_PATH.length)) : undefined
}

function decodePath(path: string): string[] | undefined {
  const folders = path.split('/').slice(1).map(decodeFolder)
  return folders.includes('') ? undefined : folders
}

/** Gives '' for a name that could lead out of its folder. */
function decodeFolder(encoded: string): string {
  try {
    const name = decodeURIComponent(encoded)
    return /^\.|[/\\\p{Cc}]/u.test(name) ? '' : name
  } catch {
    return ''
  }
}
