import fc from 'fast-check'
import { expect, test } from 'vitest'
import { OffshootError } from '../../src/api/error.ts'
import { decodeError, encodeError, pack, unpack } from '../../src/client/serialize.ts'

function cross(...args) {
  const { values, extras } = pack(args)
  return unpack({ values: structuredClone(values), extras })
}

test('data arrives as a structured clone would', () => {
  const data = fc.anything({ withBigInt: true, withDate: true, withTypedArray: true, withMap: true, withSet: true })
  fc.assert(
    fc.property(data, (value) => {
      expect(cross(value)).toEqual([structuredClone(value)])
    }),
    { seed: 1, numRuns: 300 },
  )
})

test('functions, signals and errors come back in their places', () => {
  const [auth, signal, error] = [() => 1, new AbortController().signal, new Error('x')]
  const [first, second] = cross(auth, { remote: { auth }, list: [0, signal], error })
  expect(first).toBe(auth)
  expect(second.remote.auth).toBe(auth)
  expect(second.list[1]).toBe(signal)
  expect(second.error).toBe(error)
})

test('a key named __proto__ stays a key', () => {
  const [copy] = cross(JSON.parse('{"__proto__": {"a": 1}}'))
  expect(JSON.stringify(copy)).toBe('{"__proto__":{"a":1}}')
})

test('a view is sent without the rest of its buffer', () => {
  const [bytes] = cross(new Uint8Array(1000).subarray(1, 3))
  expect(bytes.buffer.byteLength).toBe(2)
})

const cyclic = {}
cyclic.self = cyclic
class Money {
  #cents = 5
  get cents() {
    return this.#cents
  }
}

test.each([
  ['a symbol', Symbol('x'), /symbol/],
  ['a cycle', cyclic, /contains itself/],
  ['a promise', Promise.resolve(), /Promise/],
  ['an instance that would lose its fields', new Money(), /instance of Money/],
])('%s is refused by name', (_, value, cause) => {
  expect(() => pack([{ value }])).toThrow(
    expect.objectContaining({ code: 'INVALID', message: expect.stringMatching(cause) }),
  )
})

test('an error keeps its class, code, details and cause', () => {
  const sent = new OffshootError('LIMIT', 'Too big.', { max: 2n }, { cause: new RangeError('inner') })
  const error = decodeError(structuredClone(encodeError(sent)))
  expect(error).toBeInstanceOf(OffshootError)
  expect(error).toMatchObject({ code: 'LIMIT', message: 'Too big.', details: { max: 2n } })
  expect(error.cause).toMatchObject({ name: 'RangeError', message: 'inner' })
})

test('a value that is only nested too deeply is a LIMIT', () => {
  const deep = JSON.parse(`${'['.repeat(1100)}${']'.repeat(1100)}`)
  expect(() => pack([deep])).toThrow(expect.objectContaining({ code: 'LIMIT' }))
})
