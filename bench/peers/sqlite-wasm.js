import init from '@sqlite.org/sqlite-wasm'
import { openOnSahPool } from './sah-pool.js'
import { CACHE, serve } from './serve.js'

async function connect() {
  const run = await openOnSahPool(await init(), ['locking_mode = exclusive', 'synchronous = normal', CACHE])
  if (run('PRAGMA journal_mode = wal')[0].journal_mode !== 'wal') throw new Error('sqlite-wasm refused WAL.')
  return { run }
}

serve(connect())
