import { Signal, useSignal } from '../../../src/devtools/state/signal.ts'

const hash = new Signal(location.hash)
addEventListener('hashchange', () => hash.set(location.hash))

/** The parts of `#/workbench/history`. */
export const useRoute = (): string[] => useSignal(hash).split('/').slice(1)
