import { createElement as h } from 'react'
import { renderToString } from 'react-dom/server'
import { expect, test } from 'vitest'
import { OffshootProvider, useDatabase, useQuery, useSyncStatus } from '../../src/adapters/react/index.ts'
import { open } from '../../src/client/index.ts'

function Probe() {
  return JSON.stringify([useQuery('SELECT ?', [1n]), useDatabase(), useSyncStatus()]).replaceAll('"', '')
}

test('on a server the hooks render as loading', () => {
  const html = renderToString(h(OffshootProvider, { autoSync: true }, h(Probe)))
  expect(html).toBe('[{rows:[],loading:true},null,null]')
})

test('a hook with no provider says what is missing', () => {
  expect(() => renderToString(h(Probe))).toThrow(/OffshootProvider/)
})

test('on a server open() rejects and names the entry point to use', async () => {
  await expect(open('notes')).rejects.toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringContaining('offshoot/node'),
  })
})
