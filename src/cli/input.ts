import { buffer } from 'node:stream/consumers'
import type { Document } from 'yaml'
import { invalid, messageOf } from '../api/error.ts'
import { decodeHandText } from '../primitives/hand-text.ts'
import { isPlainObject } from '../primitives/plain-object.ts'
import { integer } from '../tables/sql/cell.ts'
import type { Fields } from './output/table.ts'

/** An argument's text, or standard input if it is `-`. */
export async function textOf(argument: string): Promise<string> {
  if (argument !== '-') return argument
  const bytes = await buffer(process.stdin)
  try {
    return decodeHandText(bytes)
  } catch (error) {
    throw invalid(`Standard input cannot be read: ${messageOf(error)}.`)
  }
}

/** Reads YAML, and so JSON. A field for which `isText` holds stays as it was typed, such as `007` or `1.10`. */
export async function parseYaml(text: string, what: string, isText = (_name: string) => false): Promise<unknown> {
  const { isMap, isScalar, parseDocument } = await import('yaml')
  const document: Document = parseDocument(text, { intAsBigInt: true })
  for (const { key, value } of isMap(document.contents) ? document.contents.items : []) {
    if (isScalar(value) && value.value !== null && value.type === 'PLAIN' && isText(String(key))) {
      value.value = value.source
    }
  }
  try {
    if (document.errors[0]) throw document.errors[0]
    return document.toJS({ reviver: revive })
  } catch (error) {
    const cause = messageOf(error).replace(/:?\n.*/s, '')
    throw invalid(`${what} is not valid YAML: ${cause}. Write it as '{name: Ada, age: 36}'.`)
  }
}

export async function parseFields(text: string, what: string, isText?: (name: string) => boolean): Promise<Fields> {
  const fields = await parseYaml(text, what, isText)
  if (isPlainObject(fields)) return fields
  throw invalid(`${what} must give values by name, such as '{name: Ada, age: 36}'.`)
}

function revive(_: unknown, value: unknown): unknown {
  if (typeof value === 'bigint') return integer(value)
  if (!isPlainObject(value) || Object.keys(value).join() !== '$base64') return value
  return Uint8Array.from(atob(String(value.$base64)), (character) => character.charCodeAt(0))
}
