import { expect, test } from 'vitest'
import { repository } from './command.ts'

test('a query prints every column in its place, in each format', async () => {
  const { offshoot } = await repository()
  const sql = `SELECT people.name, born AS "2024", pets.name, x'01' AS b FROM people JOIN pets ON owner = id`
  const [table, csv, json, yaml] = await Promise.all(
    ['table', 'csv', 'json', 'yaml'].map((format) => offshoot('query', sql, '--format', format)),
  )
  expect(table).toMatch(/^name +2024 +name +b\n.*\nAda +1815 +Puff/)
  expect(csv).toMatch(/name,2024,name,b\r?\nAda,1815,Puff/)
  expect(json).toContain('{"name":"Ada","2024":1815,"name:1":"Puff","b":{"$base64":"AQ=="}}')
  expect(yaml).toBe('- name: Ada\n  "2024": 1815\n  name:1: Puff\n  b:\n    $base64: AQ==\n')
})
