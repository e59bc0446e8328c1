import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { serverForFile } from '../merge/devices.ts'

const CHINOOK = fileURLToPath(new URL('../../../shared/data/chinook/chinook.sqlite', import.meta.url))
const { devices } = serverForFile()

test('two devices each add an invoice to Chinook under picked ids, and each line stays with its invoice', async () => {
  const [a, b] = await devices({}, {})
  await a.exec(execFileSync('sqlite3', ['-readonly', CHINOOK, '.dump'], { encoding: 'utf8', maxBuffer: 2 ** 26 }))
  for (const db of [a, b]) await db.sync()
  const [{ last, lines }] = await a.query('SELECT max(InvoiceId) AS last, count(*) AS lines FROM InvoiceLine')

  const sell = (db, CustomerId, tracks) =>
    db.transaction(async (tx) => {
      const { InvoiceId } = await tx.insert('Invoice', { CustomerId, InvoiceDate: '2030-01-01', Total: tracks.length })
      await tx.insert(
        'InvoiceLine',
        tracks.map((TrackId) => ({ InvoiceId, TrackId, UnitPrice: 1, Quantity: 1 })),
      )
    })
  await sell(a, 1, [10, 11])
  await sell(b, 2, [20, 21, 22])
  await a.sync()
  const { conflicts, renumbered } = await b.sync()
  await a.sync()

  expect(conflicts).toEqual([])
  expect(renumbered).toContainEqual({ tenant: 'main', table: 'Invoice', from: last + 1, to: last + 2 })
  for (const db of [a, b]) {
    const sold = await db.sql`SELECT InvoiceId, CustomerId, group_concat(TrackId ORDER BY TrackId) AS tracks
      FROM Invoice JOIN InvoiceLine USING (InvoiceId) WHERE InvoiceId > ${last} GROUP BY 1`
    expect(sold).toEqual([
      { InvoiceId: last + 1, CustomerId: 1, tracks: '10,11' },
      { InvoiceId: last + 2, CustomerId: 2, tracks: '20,21,22' },
    ])
    expect(await db.query('SELECT count(*) AS lines FROM InvoiceLine')).toEqual([{ lines: lines + 5 }])
    expect(await db.query('PRAGMA foreign_key_check')).toEqual([])
  }
})
