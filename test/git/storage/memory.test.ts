import { test } from 'vitest'
import { memoryStorage } from '../../../src/git/storage/memory/storage.ts'
import { always, pruning, runCase } from './conformance.ts'

for (const [name, body] of Object.entries({ ...always, ...pruning })) test(name, () => runCase(body, memoryStorage))
