// These tests also run in Web Workers, where no test runner does.

function plain(_, value) {
  if (value === undefined) return '(undefined)'
  if (value instanceof Uint8Array) return `(bytes) ${value.join()}`
  if (value instanceof Map) return Object.fromEntries([...value].sort())
  if (value instanceof Set) return [...value].sort()
  if (value?.constructor === Object) return Object.fromEntries(Object.entries(value).sort())
  return value
}

const show = (value) =>
  JSON.stringify(value, function (key) {
    return plain(key, this[key])
  })

export function same(actual, expected, what = 'a value') {
  if (show(actual) === show(expected)) return
  throw new Error(`Expected ${what} to be ${show(expected).slice(0, 600)}, but it is ${show(actual).slice(0, 600)}`)
}

/** Resolves with the error. */
export async function rejects(promise, code) {
  const error = await promise.then(
    () => undefined,
    (reason) => reason,
  )
  if (error?.code !== code) throw new Error(`Expected ${code}, but got ${error?.code}: ${error?.stack}`)
  return error
}

export async function until(condition) {
  while (!(await condition())) await new Promise((resolve) => setTimeout(resolve, 10))
}
