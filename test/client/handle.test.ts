import { afterEach, expect, test, vi } from 'vitest'
import { OffshootError } from '../../src/api/error.ts'
import { createDatabase } from '../../src/client/handle.ts'

/** A handle on a connection that records its calls, and answers them with `answer`. */
function recorded(answer = () => undefined) {
  const calls = []
  const names = []
  const db = createDatabase({
    call(scope, feature, method, args) {
      calls.push({ scope, args })
      names.push(method === 'end' ? (args[1] ? 'commit' : 'rollback') : method)
      return answer(`${feature}.${method}`, args)
    },
    close: async () => void names.push('close'),
  })
  return { db, calls, names }
}

afterEach(() => {
  vi.restoreAllMocks()
  vi.useRealTimers()
})

test('handles chain, and a key stays with its tenant', async () => {
  const { db, calls } = recorded()
  await db.tenant('a', { key: 'k' }).at('HEAD~1').branch('b').collection('c').get('1')
  await db.tenant('a', { key: 'k' }).tenant('other').find('t')
  expect(calls.map(({ scope }) => scope)).toEqual([
    { branch: 'b', tenant: 'a', key: 'k', at: 'HEAD~1', collection: 'c' },
    { branch: 'main', tenant: 'other' },
  ])
})

test.each([
  ['at(undefined), which must not be writable', (db) => db.at(undefined).exec('DELETE FROM t')],
  ['a branch with no name', (db) => db.branch().find('t')],
  ['sql called as a function', (db) => db.sql('SELECT 1')],
  ['a transaction with no callback', (db) => db.transaction('BEGIN')],
])('%s rejects as INVALID and sends nothing', async (_, misuse) => {
  const { db, names } = recorded()
  await expect(misuse(db)).rejects.toMatchObject({ code: 'INVALID' })
  expect(names).toEqual([])
})

test('the sql tag binds its values, and keeps text that is no JavaScript escape', async () => {
  const { db, calls } = recorded()
  await db.sql`SELECT ${"'; DROP"}, 'c:\users'`
  expect(calls[0].args).toEqual(["SELECT ?, 'c:\\users'", ["'; DROP"]])
})

test('a transaction commits, a dry run rolls back, and both give their value', async () => {
  const { db, names } = recorded()
  expect(await db.transaction(() => 1)).toBe(1)
  expect(await db.transaction(async () => 2, { dryRun: true })).toBe(2)
  expect(names).toEqual(['begin', 'commit', 'begin', 'rollback'])
})

test('a callback that throws rolls back and rejects with what it threw, even if the rollback fails', async () => {
  const { db, names } = recorded((name) => name === 'transactions.end' && Promise.reject(new Error('gone')))
  await expect(db.transaction(() => Promise.reject('mine'))).rejects.toBe('mine')
  expect(names).toEqual(['begin', 'rollback'])
})

test('calls that were not awaited are part of the transaction, and tx ends with it', async () => {
  const { db, names } = recorded(() => new Promise((resolve) => setImmediate(resolve)))
  const tx = await db.transaction((tx) => {
    tx.get('t', 1).then(() => tx.insert('t', {}))
    return tx
  })
  await expect(tx.find('t')).rejects.toMatchObject({ code: 'CLOSED' })
  expect(names).toEqual(['begin', 'get', 'insert', 'commit'])
})

test('a failing call that was not awaited rolls the transaction back', async () => {
  const error = new OffshootError('CONSTRAINT', 'no')
  const { db, names } = recorded((name) => name === 'records.insert' && new Promise((_, no) => setImmediate(no, error)))
  await expect(db.transaction((tx) => void tx.insert('t', {}))).rejects.toBe(error)
  expect(names).toEqual(['begin', 'insert', 'rollback'])
})

test('a call on db inside its own callback is refused at once, but one on another branch is not', async () => {
  const { db, names } = recorded()
  await expect(db.transaction(() => db.find('t'))).rejects.toMatchObject({ code: 'LOCKED' })
  await db.transaction(() => db.branch('other').get('t', 1))
  expect(names).toEqual(['begin', 'rollback', 'begin', 'get', 'commit'])
})

test('close() inside a transaction does not wait for ever', async () => {
  vi.useFakeTimers()
  const { db, names } = recorded()
  const done = db.transaction(() => db.close())
  await vi.runAllTimersAsync()
  await done
  expect(names).toContain('close')
})

test('a listener that throws is logged, and one that was stopped is silent', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  const { db, calls, names } = recorded()
  const listener = vi.fn(() => {
    throw new Error('mine')
  })
  const stop = db.watch(listener)
  const fire = calls[0].args[1]
  fire('first')
  stop()
  stop()
  fire('second')
  await expect.poll(() => names).toEqual(['watch', 'stop'])
  expect(listener.mock.calls).toEqual([['first']])
  expect(logged).toHaveBeenCalledOnce()
})

test('a subscription that cannot start tells its listener', async () => {
  const { db } = recorded()
  await db.close()
  expect(await new Promise((resolve) => db.live('SELECT 1', [], () => {}, resolve))).toMatchObject({ code: 'CLOSED' })
  const status = await new Promise((onStatus) => db.autoSync({ onStatus }))
  expect(status).toMatchObject({ state: 'error', error: { code: 'CLOSED' } })
})

test('an autoSync that cannot start offline says so, and starts later', async () => {
  vi.useFakeTimers()
  const { db, names } = recorded(() => names.length < 3 && Promise.reject(new OffshootError('NETWORK', 'offline')))
  const states = []
  db.autoSync({ onStatus: ({ state }) => states.push(state) })
  await vi.runAllTimersAsync()
  expect(states).toEqual(['offline', 'offline'])
  expect(names).toEqual(['autoSync', 'autoSync', 'autoSync'])
})

test('persist() is false where there is no browser', async () => {
  expect(await recorded().db.persist()).toBe(false)
})
