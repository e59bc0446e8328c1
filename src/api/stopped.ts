import { OffshootError } from './error.ts'

/** What a statement rejects with when something ends it. */
export const stoppedBy = (by: 'signal' | 'timeout' | 'close()', cause?: unknown): OffshootError =>
  new OffshootError('ABORTED', `This statement was ended by ${by}, and changed nothing.`, { by }, { cause })
