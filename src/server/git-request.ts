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
  const repository = folders.split('/').slice(1).map(decodeFolder)
  if (repository.includes('')) return undefined
  return {
    repository,
    service,
    advertise,
    answerType: `application/x-${service}-${advertise ? 'advertisement' : 'result'}`,
  }
}

/** Gives '' for a name that could lead out of its folder on any system. */
function decodeFolder(encoded: string): string {
  try {
    const name = decodeURIComponent(encoded)
    return /^\.|[/\\:\p{Cc}]/u.test(name) ? '' : name
  } catch {
    return ''
  }
}
