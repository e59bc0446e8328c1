import fc from 'fast-check'
import { expect, test } from 'vitest'
import { encodeEntry, parseEntry } from '../../src/sync/audit/entry.ts'
import { readAdvertisement, readRefList } from '../../src/sync/protocol/advertisement.ts'
import { DELIMITER, encodeLines, FLUSH, PktReader } from '../../src/sync/protocol/pkt-line.ts'
import { readReport } from '../../src/sync/protocol/receive-pack.ts'
import { readAnswer } from '../../src/sync/protocol/upload-pack.ts'
import { parseRemoteUrl } from '../../src/sync/remote-url.ts'

const SEEDED = { seed: 20261, numRuns: 300 }
const [A, B] = ['a'.repeat(40), 'b'.repeat(40)]
const asIs = (text) => text

function reader(bytes, size = 7) {
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size)
  }
  return new PktReader(chunks(), asIs)
}

async function drain(chunks) {
  let text = ''
  for await (const chunk of chunks) text += Buffer.from(chunk)
  return text
}

const report = Buffer.from(encodeLines(['unpack ok', 'ng refs/heads/main hook declined', FLUSH]))
const PARSERS = {
  'a version 0 advertisement': [
    readAdvertisement,
    encodeLines(['# service=git-upload-pack', FLUSH, `${A} HEAD\0thin-pack`, `${A} refs/heads/trunk`, FLUSH]),
    { capabilities: new Set(['thin-pack']), listing: { head: 'refs/heads/trunk' } },
  ],
  'a version 2 advertisement': [
    readAdvertisement,
    encodeLines(['version 2', 'fetch=shallow filter', FLUSH]),
    { capabilities: new Set(['fetch=shallow', 'fetch=filter']), listing: undefined },
  ],
  'a list of refs': [
    readRefList,
    encodeLines(['unborn HEAD symref-target:refs/heads/master', `${B} refs/tags/v1`, FLUSH]),
    { head: 'refs/heads/master', refs: new Map([['refs/tags/v1', B]]) },
  ],
  'the answer to a fetch': [
    (from) => readAnswer(from, drain),
    encodeLines(['shallow-info', `shallow ${B}`, DELIMITER, 'packfile', '\x02Counting', '\x01PA', '\x01CK', FLUSH]),
    { pack: 'PA\nCK\n', shallow: [B] },
  ],
  'the report of a push': [
    (from) => readReport(from, ['refs/heads/main'], true, asIs),
    Buffer.from(`0007\x02No${(report.length + 5).toString(16).padStart(4, '0')}\x01${report}0000`),
    { messages: 'No', refused: new Map([['refs/heads/main', 'hook declined']]) },
  ],
}

for (const [name, [parse, good, expected]] of Object.entries(PARSERS)) {
  test(`${name} reads the same however it is cut into chunks`, async () => {
    for (let size = 1; size <= good.length; size++) expect(await parse(reader(good, size))).toMatchObject(expected)
  })

  test(`${name}, damaged, is read or gives CORRUPT, or NETWORK where it looks cut short`, async () => {
    const edits = fc.array(fc.tuple(fc.nat(good.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 })
    const damaged = edits.map((list) => {
      const bytes = Uint8Array.from(good)
      for (const [at, byte] of list) bytes[at] = byte
      return bytes
    })
    const cut = fc.nat(good.length - 1).map((end) => good.subarray(0, end))
    const outcomes = new Set()
    const property = fc.asyncProperty(fc.oneof(damaged, cut, fc.uint8Array()), async (bytes) => {
      outcomes.add(
        await parse(reader(bytes)).then(
          () => 'read',
          (error) => error.code ?? error,
        ),
      )
    })
    await fc.assert(property, SEEDED)
    expect(outcomes).toEqual(new Set(['read', 'CORRUPT', 'NETWORK']))
  })
}

test('a list of refs that is cut short is never taken for a shorter list', async () => {
  for (const [parse, good] of [PARSERS['a version 0 advertisement'], PARSERS['a list of refs']]) {
    for (let end = 0; end < good.length; end++) {
      await expect(parse(reader(good.subarray(0, end)))).rejects.toMatchObject({ code: 'NETWORK' })
    }
  }
})

test('an endless list of refs gives LIMIT', async () => {
  const line = encodeLines([`${A} refs/heads/${'x'.repeat(65_000)}`])
  const endless = { [Symbol.asyncIterator]: () => ({ next: async () => ({ value: line }) }) }
  await expect(readRefList(new PktReader(endless, asIs))).rejects.toMatchObject({ code: 'LIMIT' })
})

test('ref names that git forbids are dropped', async () => {
  const bad = ['refs/heads/../../config', 'refs/heads/a.lock', 'refs/heads/a\tb', 'refs/tags/v1^{}', 'refs/heads/', 'x']
  const lines = [`${A} HEAD symref-target:refs/heads/../x`, ...[...bad, 'refs/heads/é'].map((name) => `${A} ${name}`)]
  const listing = await readRefList(reader(encodeLines([...lines, FLUSH])))
  expect(listing).toEqual({ head: undefined, refs: new Map([['refs/heads/é', A]]) })
})

test('an ERR packet and a SHA-256 remote are named', async () => {
  const read = (...lines) => readAdvertisement(reader(encodeLines([...lines, FLUSH])))
  await expect(read('ERR over quota')).rejects.toThrow(/reported an error: over quota/)
  await expect(read('version 2', 'object-format=sha256')).rejects.toMatchObject({ code: 'UNSUPPORTED' })
})

test("an annotation's message comes back unchanged and cannot pass for a field", () => {
  const text = fc.oneof(fc.string({ unit: 'grapheme', maxLength: 200 }), fc.constant(`\nskip: true\nentryID: ${B}`))
  const property = fc.property(text, fc.boolean(), (message, skip) => {
    const entry = { kind: 'annotation', entryIds: [A], skip, message }
    expect(parseEntry(encodeEntry(entry, 3))).toEqual({ ...entry, number: 3 })
    expect(parseEntry(`RSL Reference Entry\n\nref: ${message}`).kind).toBe('unreadable')
  })
  fc.assert(property, SEEDED)
})

test('credentials are parted from a URL, and never shown when it is refused', () => {
  expect(parseRemoteUrl('https://ada:p%40ss@git.example/a.git/')).toEqual({
    url: 'https://git.example/a.git',
    auth: { username: 'ada', password: 'p@ss' },
  })
  expect(parseRemoteUrl('https://secret@git.example/a').auth).toEqual({ token: 'secret' })
  for (const url of ['ssh://secret@git.example/a', 'secret@git.example:a.git', 'https://git.example/a?token=secret']) {
    expect(() => parseRemoteUrl(url)).toThrow(
      expect.objectContaining({ code: 'INVALID', message: expect.not.stringContaining('secret') }),
    )
  }
})
