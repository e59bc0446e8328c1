import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import { deflateSync } from 'node:zlib'
import initSqlJs from 'sql.js'
import { OffshootError } from '../../src/api/error.ts'
import { applyDelta, makeDelta } from '../../src/git/formats/delta.ts'
import { hashObject } from '../../src/git/formats/object.ts'
import { writeEntryHeader } from '../../src/git/formats/pack-format.ts'
import { receivePack } from '../../src/git/formats/pack-receiver.ts'
import { addChecksum } from '../../src/git/storage/checksum.ts'
import { encodeRecord, parseRecord } from '../../src/git/storage/indexeddb/record.ts'
import { ByteSink } from '../../src/primitives/byte-sink.ts'
import { readAdvertisement, readRefList } from '../../src/sync/protocol/advertisement.ts'
import { encodeLines, FLUSH, PktReader } from '../../src/sync/protocol/pkt-line.ts'
import { eachMember } from '../../src/tables/format/json-members.ts'
import { decodeCell, decodeLine, encodeLine } from '../../src/tables/format/line.ts'
import { sameCells } from '../../src/tables/sql/cell.ts'
import { parseScript } from '../../src/tables/sql/command.ts'
import { splitScript } from '../../src/tables/sql/script.ts'
import { normalize, splitList, tokenize } from '../../src/tables/sql/tokens.ts'

export interface Target {
  seeds: Uint8Array[]
  /** Pieces of its grammar, as Latin-1. */
  words: string[]
  /** The only error that bad input may cause. */
  refusal: new (
    ...args: never[]
  ) => Error
  /** Parses the input, and asserts what must hold of the result. */
  run(input: Buffer): unknown
}

const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)))
const VARINTS = ['\xff\xff\xff\xff\x0f', '\x80\x80\x80\x80\x80\x80\x80\x80\x01', '\xff\xff\x3f', '\x80', '\0']

async function* inChunks(input, size) {
  for (let at = 0; at < input.length; at += size) yield input.subarray(at, at + size)
}

const blob = bytes(Array.from({ length: 20 }, (_, i) => `{"id":${i},"name":"row ${i * i}"}\n`).join(''))
const edited = bytes(blob.subarray(0, 200), 'changed', blob.subarray(230))
const blobId = hashObject('blob', blob)
const tree = bytes('100644 rows.jsonl\0', Buffer.from(blobId, 'hex'))
const person = 'A <a@example.com> 1700000000 +0000'
const commit = bytes(`tree ${hashObject('tree', tree)}\nauthor ${person}\ncommitter ${person}\n\nAdd rows\n`)
const commitId = hashObject('commit', commit)
const tag = bytes(`object ${commitId}\ntype commit\ntag v1\ntagger ${person}\n\nOne\n`)

const NEXT = '\n~\n'
const ENTRY_TYPES = ['commit', 'tree', 'blob', 'tag', 'ofs-delta', 'ref-delta']
const delta = makeDelta(blob, edited)
const entries = bytes([0], commit, NEXT, [1], tree, NEXT, [2], blob, NEXT, [4], delta, NEXT, [5], delta, NEXT, [3], tag)

/** Deflates the entries after they were damaged, so that the damage reaches the parsers of objects. */
function packOf(list) {
  const parts = list.toString('latin1').split(NEXT, 200)
  const pack = new ByteSink(256)
  pack.write(bytes('PACK', [0, 0, 0, 2, 0, 0, 0, parts.length]))
  let previous = 0
  for (const part of parts) {
    const kind = { type: ENTRY_TYPES[(part.charCodeAt(0) || 0) % 6], distance: pack.length - previous, base: blobId }
    const content = Buffer.from(part.slice(1), 'latin1')
    previous = pack.length
    writeEntryHeader(pack, kind, content.length)
    pack.write(deflateSync(content, { level: 0 }))
  }
  return Buffer.from(pack.finish())
}

const packs: Target = {
  seeds: [entries, packOf(entries)],
  words: [...VARINTS, NEXT, `parent ${commitId}\n`, '40000 ', '160000 ', '.git\0', '../', 'gpgsig a\n b\n', ' <', '> '],
  refusal: OffshootError,
  async run(input) {
    const body = input.toString('latin1', 0, 4) === 'PACK' ? input : packOf(input)
    const signed = bytes(body, createHash('sha1').update(body).digest())
    const stored = { read: async (oid) => (oid === blobId ? { type: 'blob', bytes: blob } : undefined) }
    const pack = await receivePack(inChunks(signed, 97 + (input.length >> 4)), stored)
    await pack.check([], async (oid) => oid === blobId, new Set())
    const found = await pack.objects.read(commitId)
    if (found) assert.equal(hashObject(found.type, found.bytes), commitId)
  },
}

const deltas: Target = {
  seeds: [delta, makeDelta(blob, bytes(blob, blob)), makeDelta(blob, bytes('new')), blob],
  words: [...VARINTS, '\x90\xff', '\x91\x01\x40', '\x8f\xff\xff\xff\xff', '\x7f'],
  refusal: OffshootError,
  run(input) {
    assert.ok(input.equals(applyDelta(blob, makeDelta(blob, input))), 'a delta gives its target')
    assert.ok(blob.equals(applyDelta(input, makeDelta(input, blob))), 'a delta gives its target')
    applyDelta(blob, input)
  },
}

const SERVICE = ['# service=git-upload-pack', FLUSH]
const refLines = [`${commitId} HEAD\0side-band-64k symref=HEAD:refs/heads/main`, `${commitId} refs/tags/v1^{}`]

const pktLines: Target = {
  seeds: [
    [...SERVICE, ...refLines, `shallow ${commitId}`, FLUSH, '\x01PACK', '\x02Counting', FLUSH],
    ['version 2', 'ls-refs=unborn', 'fetch=shallow', FLUSH, `${commitId} HEAD symref-target:refs/heads/main`, FLUSH],
    ['version 2', FLUSH, 'unborn HEAD symref-target:refs/heads/main', FLUSH, '\x03failed', 'ERR no'],
  ].map(encodeLines),
  words: ['0000', '0001', '0002', '0003', '0004', '0005\x01', 'fff0', 'ffff', '000bERR no\n', '^{}', ' peeled:', '\0'],
  refusal: OffshootError,
  async run(input) {
    async function read(chunkSize) {
      const reader = new PktReader(inChunks(input, chunkSize), (text) => text)
      const found = [await readAdvertisement(reader)]
      if (input.includes('version 2')) found.push(await readRefList(reader))
      for await (const data of reader.sideBand((text) => found.push(text))) found.push(Buffer.from(data))
      return found
    }
    const [whole, cut] = await Promise.allSettled([read(input.length), read(3 + (input.length >> 6))])
    assert.equal(cut.reason?.message, whole.reason?.message)
    assert.deepEqual(cut.value, whole.value)
    if (whole.reason) throw whole.reason
  },
}

const journal: Target = {
  seeds: [
    encodeRecord(1, { writer: 'w', refs: [['refs/heads/main', commitId]], packs: true }, [
      { oid: commitId, type: 'commit', base: undefined, data: commit },
      { oid: blobId, type: 'blob', base: blobId, data: delta },
    ]),
    encodeRecord(1, { refs: [['refs/tags/v1', null]] }, []),
  ].map((record) => record.subarray(0, -4)),
  words: [...VARINTS, '\x04null', '\x02{}', '\x83', '[', '{"refs":'],
  refusal: OffshootError,
  run(input) {
    // With a wrong checksum, nothing would get past the first line.
    const { header, objects } = parseRecord(1, addChecksum(input, 1))
    for (const [name] of header.refs ?? []) assert.equal(typeof name, 'string')
    for (const { type, oid } of objects) assert.ok(type && /^[0-9a-f]{40}$/.test(oid), 'an object has a type and an id')
    assert.deepEqual(parseRecord(1, encodeRecord(1, header, objects)).objects, objects)
  },
}

function parsedJson(text) {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

const rowLines: Target = {
  seeds: [
    '{"id":9007199254740993,"name":"Zoë \\"Z\\" \\u00e9\\\\","price":1.0,"none":null,"far":-9e999}',
    '{ "data": {"$base64":"AQL/"}, "raw": {"$text":"/w=="}, "tags": ["a", {"b": 1.50}], "ok": true }',
  ].map((line) => bytes(line)),
  words: [
    ...'{}[]",:\\-.e0 \t',
    '\\ud800',
    '"$base64":',
    '{"a":',
    'null',
    '1e400',
    '-0',
    '"__proto__"',
    '\xef\xbb\xbf',
  ],
  refusal: SyntaxError,
  run(input) {
    const line = input.toString()
    const judged = line.trimStart().startsWith('{') ? parsedJson(line) : undefined
    const [names, row] = [[], []]
    try {
      eachMember(line, (name, raw) => names.push(name) && row.push(decodeCell(raw)))
    } catch (error) {
      assert.ok(!judged || /base64/.test(error.message), 'what JSON.parse reads is read')
      throw error
    }
    for (const [name, cell] of judged ? new Map(names.map((name, i) => [name, row[i]])) : []) {
      if (typeof judged[name] === 'string') assert.equal(cell, judged[name])
      if (typeof judged[name] === 'number') assert.ok(Number(cell.value ?? cell) === judged[name], 'a number is kept')
    }
    assert.ok(sameCells(decodeLine(names, encodeLine(names, row)), row), 'a row comes back from its line')
  },
}

const SQL = await initSqlJs()
const judge = new SQL.Database().run('CREATE TABLE t (a, b)')

/** How many statements SQLite itself finds, if it takes them all. */
function statementsBySqlite(sql) {
  if (sql.length > 4096 || /\0|pragma/i.test(sql)) return undefined
  try {
    return [...judge.iterateStatements(sql)].length
  } catch {
    return undefined
  }
}

const sqlTokens: Target = {
  seeds: [
    `SELECT 'a;''b', "a", [b], \`a\`, x'01', 1.5e3, ?1, :n, @n, $n FROM t; -- c;\nDELETE FROM t /* ; */ WHERE a > 1`,
    'CREATE TEMP TRIGGER g AFTER INSERT ON t BEGIN UPDATE t SET a = CASE WHEN b THEN 1 END; SELECT 1; END; SELECT 2',
    'EXPLAIN QUERY PLAN SELECT 1; WITH c(x) AS (SELECT 1) INSERT INTO t SELECT x, x FROM c RETURNING a; BEGIN; END',
    'CREATE TABLE IF NOT EXISTS main.u (a CHECK (a IN (1, 2)), b); ALTER TABLE t RENAME a TO c; PRAGMA user_version = 1',
  ].map((sql) => bytes(sql)),
  words: [
    ...`;'"\`[]()?$\n`,
    '--',
    '/*',
    '*/',
    '--\n',
    ' END',
    'EXPLAIN ',
    'QUERY PLAN ',
    'CREATE ',
    '\xef\xbb\xbf',
    '::',
  ],
  refusal: OffshootError,
  run(input) {
    const sql = input.toString()
    let end = 0
    for (const token of tokenize(sql)) {
      assert.ok(token.start >= end && token.end > token.start && token.end <= sql.length, 'tokens follow each other')
      end = token.end
    }
    normalize(sql)
    splitList(sql)
    const [found, expected] = [splitScript(sql).length, statementsBySqlite(sql)]
    if (expected !== undefined) assert.ok(found === expected, 'a script has the statements that SQLite finds')
    parseScript(sql)
    return expected
  },
}

export const TARGETS = { packs, deltas, 'pkt-lines': pktLines, journal, 'row-lines': rowLines, 'sql-tokens': sqlTokens }
