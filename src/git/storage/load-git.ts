import { messageOf, OffshootError } from '../../api/error.ts'

/** Loads isomorphic-git, which opening and writing do not need, and the global `Buffer` that it expects. */
export async function loadGit(): Promise<typeof import('isomorphic-git')> {
  try {
    if (!('Buffer' in globalThis)) Object.assign(globalThis, { Buffer: (await import('buffer')).Buffer })
    return await import('isomorphic-git')
  } catch (error) {
    const message = `A part of Offshoot could not be loaded: ${messageOf(error)}. Try again when online.`
    throw new OffshootError('NETWORK', message, {}, { cause: error })
  }
}
