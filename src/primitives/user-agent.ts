/**
 * Some hosts speak the smart protocol only to agents whose name begins with `git/`. JGit takes one with no recent
 * version after that for an ancient git, and holds each of its pushes for half a second.
 */
export const USER_AGENT = 'git/2.39.0 (offshoot)'
