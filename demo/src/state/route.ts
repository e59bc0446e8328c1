import { Signal, useSignal } from './signal.ts'

const hash = new Signal(location.hash)
addEventListener('hashchange', () => hash.set(location.hash))

/** The parts of `#/workbench/history`. */
export const useRoute = (): string[] => useSignal(hash).split('/').slice(1)
