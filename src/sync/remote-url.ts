import { invalid } from '../api/error.ts'
import type { Credentials } from '../api/sync.ts'

/** Checks a remote's address, and parts it from any credentials in it. Only `url` may be stored or shown. */
export function parseRemoteUrl(address: string): { url: string; auth: Credentials | undefined } {
  const parsed = parse(address)
  if (!parsed || parsed.search || parsed.hash) {
    throw invalid(
      "A remote's URL must be an http(s) address with no query, such as https://github.com/ada/notes.git. A browser cannot use SSH.",
    )
  }
  const [username, password] = [decode(parsed.username), decode(parsed.password)]
  const auth = password ? { username, password } : username ? { token: username } : undefined
  return { url: parsed.origin + parsed.pathname.replace(/\/+$/, ''), auth }
}

function parse(address: string): URL | undefined {
  try {
    const url = new URL(address)
    return /^https?:$/.test(url.protocol) ? url : undefined
  } catch {
    return undefined
  }
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}
