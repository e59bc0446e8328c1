import type { CommonFlags } from './command.ts'

/** CI systems set a secret that they lack to the empty string. */
export const fromEnvironment = (name: string): string | undefined => process.env[name] || undefined

export const tenantKey = ({ key }: CommonFlags): string | undefined => key ?? fromEnvironment('OFFSHOOT_KEY')

export const ownToken = ({ token }: CommonFlags): string | undefined => token ?? fromEnvironment('OFFSHOOT_TOKEN')

/** GITHUB_TOKEN goes to GitHub and to no other host. */
export function tokenFor(url: string, flags: CommonFlags): string | undefined {
  return ownToken(flags) ?? (url.startsWith('https://github.com/') ? fromEnvironment('GITHUB_TOKEN') : undefined)
}
