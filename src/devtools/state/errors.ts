import type { OffshootError } from 'offshoot'

/** It goes by the name, since the inspector is bundled apart from the class that the app's store throws. */
export const asOffshootError = (error: unknown): OffshootError | undefined =>
  error instanceof Error && error.name === 'OffshootError' ? (error as OffshootError) : undefined

export const failedWith = (error: unknown, code: OffshootError['code']): boolean =>
  asOffshootError(error)?.code === code

/** For `catch`: what does not exist, or did not at that time, becomes undefined. */
export function ifMissing(error: unknown): undefined {
  if (!failedWith(error, 'NOT_FOUND')) throw error
}
