import type { Schema as JsonSchema, SchemaDraft } from '@cfworker/json-schema'
import { invalid, messageOf } from '../../api/error.ts'

/** Says what is wrong with a document, given as JSON text, or nothing. */
export type DocumentCheck = (doc: string) => string | undefined

const checks = new WeakMap<object, DocumentCheck>()

/** The validator interprets the schema and compiles no code, so it works where `eval` is forbidden. */
export async function documentFault(schema: object): Promise<DocumentCheck> {
  const known = checks.get(schema)
  if (known) return known
  const { Validator } = await import('@cfworker/json-schema')
  const { $schema = '', properties = {}, required = [] } = schema as JsonSchema
  const draft: SchemaDraft = /draft-04/.test($schema) ? '4' : /draft-0[67]/.test($schema) ? '7' : '2020-12'
  const unusable = (error: unknown) => invalid(`The JSON Schema cannot be used: ${messageOf(error)}`)
  let validator: InstanceType<typeof Validator>
  try {
    validator = new Validator(structuredClone(schema) as JsonSchema, draft)
  } catch (error) {
    throw unusable(error)
  }
  // Every document has an id, which a schema need not mention.
  const wantsId = 'id' in properties || required.includes('id')
  const check: DocumentCheck = (doc) => {
    const { id, ...fields } = JSON.parse(doc)
    try {
      const error = validator
        .validate(wantsId ? { id, ...fields } : fields)
        .errors.findLast(({ keyword }) => keyword !== 'false')
      return (
        error && `the document does not fit its schema at ${error.instanceLocation}: ${error.error.replace(/\.$/, '')}`
      )
    } catch (error) {
      throw unusable(error)
    }
  }
  checks.set(schema, check)
  return check
}
