import { invalid } from '../api/error.ts'

/** Reads an origin from the options. A bare host name stands for https. */
export function parseOrigin(text: string, option: string): URL {
  const full = text.includes('://') ? text : `https://${text}`
  const url = URL.canParse(full) ? new URL(full) : undefined
  if (!url || !/^https?:$/.test(url.protocol) || url.href !== `${url.origin}/` || url.host.includes('*')) {
    throw invalid(
      `Each entry of "${option}" must be an origin such as https://example.com, with no path, wildcard or password.`,
    )
  }
  return url
}

export const isLoopback = (hostname: string): boolean => /^((.+\.)?localhost|127(\.\d+){3}|\[::1\])$/.test(hostname)

/** False for a name that its owner could point at this machine, to pass a foreign page off as a local one. */
export const cannotBeRebound = (hostname: string): boolean =>
  isLoopback(hostname) || /^(\d+(\.\d+){3}|\[.+\])$/.test(hostname)
