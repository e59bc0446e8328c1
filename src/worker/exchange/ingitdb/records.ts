import { OffshootError } from '../../../api/error.ts'
import type { Definition } from './definitions.ts'
import { type Folder, fault, follow, join, type Mapping, mapping, parse, readText } from './folder.ts'

export const ID_FIELD = '$ID'
const RECORDS = '$records'
const FRONT_MATTER = /^---[ \t]*\n(.*?\n)??---[ \t]*(?:\n|$)/s

export interface Entry {
  /** The keys of the records that it lies under, and then its own. */
  readonly keys: readonly string[]
  readonly fields: Mapping
  readonly file: string
  /** Where the folders of its subcollections are. */
  readonly home: string
}

/** The records of one collection's folder. */
export async function readEntries(folder: Folder, definition: Definition, path: string, above: readonly string[]) {
  const { file: source, settings } = definition
  const layout = mapping(settings.record_file, source, 'record_file')
  if (typeof layout.name !== 'string') throw fault(source, 'record_file needs a name')
  const pattern = follow('', layout.name, source)
  const format = String(layout.format ?? pattern.split('.').at(-1)).toLowerCase()
  if (!/^(json|ya?ml|markdown|md)$/.test(format)) {
    const message = `${source}: records in ${format} cannot be imported, only in YAML, JSON and Markdown.`
    throw new OffshootError('UNSUPPORTED', message, { file: source })
  }
  const base = follow(path, settings.data_dir ?? '', source)
  const hasRecords = (await folder.list(base)).includes(RECORDS)
  const homes = hasRecords ? join(base, RECORDS) : base
  const perKey = pattern.includes('{key}')

  const entries: Entry[] = []
  const start = perKey && !pattern.startsWith(`${RECORDS}/`) ? homes : base
  for (const { file, key } of await matching(folder, start, pattern.split('/'))) {
    const text = await readText(folder, file)
    if (text === undefined) continue
    const add = (own: unknown, value: unknown) => {
      const fields = mapping(value, file, 'a record')
      const id = own ?? fields[ID_FIELD] ?? fields.id
      if (!/^(string|number|bigint)$/.test(typeof id)) throw fault(file, `a record in a list needs ${ID_FIELD} or id`)
      entries.push({ keys: [...above, String(id)], fields, file, home: join(homes, String(id)) })
    }
    if (format.startsWith('m')) {
      const front = FRONT_MATTER.exec(text)
      if (!front && file.endsWith('/README.md')) continue
      const content = { [String(layout.content_field ?? '$content')]: text.slice(front?.[0].length ?? 0) }
      add(key, { ...mapping(parse(`\n${front?.[1] ?? ''}`, file), file, 'the front matter'), ...content })
      continue
    }
    const content = parse(text, file)
    if (Array.isArray(content)) for (const record of content) add(undefined, record)
    else if (perKey && !/^map\[[^\]]*\]map/.test(String(layout.type))) add(key, content)
    else for (const [id, record] of Object.entries(mapping(content, file, 'the file'))) add(id, record)
  }
  return entries
}

interface Match {
  readonly file: string
  readonly key: string | undefined
}

/** The paths that fit a name such as `{key}/{key}.json`. Any other placeholder stands for a field. */
async function matching(
  folder: Folder,
  path: string,
  [segment, ...rest]: readonly string[],
  key?: string,
): Promise<Match[]> {
  if (segment === undefined) return [{ file: path, key }]
  if (!segment.includes('{')) return matching(folder, join(path, segment), rest, key)
  const parts = segment.split(/(\{[^}]*\})/)
  const source = parts.map((part, i) => (i % 2 === 0 ? part.replace(/\W/g, '\\$&') : part === '{key}' ? '(.+)' : '.+?'))
  const fits = new RegExp(`^${source.join('')}$`, 's')
  const matches: Match[] = []
  for (const name of (await folder.list(path)).sort()) {
    const match = name.startsWith('.') ? null : fits.exec(name)
    const found = match?.[1] ?? key
    if (!match || found !== (key ?? found)) continue
    for (const each of await matching(folder, join(path, name), rest, found)) matches.push(each)
  }
  return matches
}
