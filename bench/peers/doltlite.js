import init from '@dolthub/doltlite-wasm'
import { openOnSahPool } from './sah-pool.js'
import { CACHE, serve } from './serve.js'

async function connect() {
  const run = await openOnSahPool(await init(), ['synchronous = off', CACHE])
  function commit() {
    const [{ id }] = run("SELECT dolt_commit('-A', '-m', 'Update tasks') AS id")
    if (!id) throw new Error('DoltLite made no commit.')
  }
  return { run, commit }
}

serve(connect())
