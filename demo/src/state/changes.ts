import { Signal } from './signal.ts'

/** Counts the moments when any store may have changed, so that what was read from one is read again. */
export const changes = new Signal(0)

export const announceChange = (): void => changes.set(changes.get() + 1)
