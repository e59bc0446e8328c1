import { expect, test } from 'vitest'
import { useQuery } from '../../src/adapters/svelte/index.ts'
import { device } from '../merge/devices.ts'

// The package test runs the SvelteKit example, which has the context and parameters from `$state`.
test('a query runs while its store has a subscriber', async () => {
  const db = await device()
  await db.exec('CREATE TABLE t (v); INSERT INTO t VALUES (1)')
  const states = []
  const unsubscribe = useQuery('SELECT sum(v) AS n FROM t WHERE v < ?', [9], { db }).subscribe((state) =>
    states.push(state),
  )
  await expect.poll(() => states.length).toBe(2)
  await db.insert('t', { v: 2 })
  await expect.poll(() => states.length).toBe(3)
  unsubscribe()
  await db.insert('t', { v: 3 })
  await db.find('t')
  expect(states).toEqual([
    { rows: [], loading: true },
    { rows: [{ n: 1 }], loading: false },
    { rows: [{ n: 3 }], loading: false },
  ])
})
