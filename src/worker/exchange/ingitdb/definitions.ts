import { OffshootError } from '../../../api/error.ts'
import { type Folder, fault, follow, join, type Mapping, mapping, readMapping } from './folder.ts'

const ROOT_LIST = '.ingitdb/root-collections.yaml'
const OLD_ROOT = '.ingitdb.yaml'

export interface Definition {
  /** The full id, with dots. */
  readonly id: string
  /** The id without its namespace or parent. */
  readonly name: string
  /** What the ids in its foreign keys may leave out. */
  readonly namespace: string
  /** Where it is defined. */
  readonly file: string
  readonly settings: Mapping
  readonly children: readonly Definition[]
}

export interface Root extends Definition {
  readonly path: string
}

/** The collections that the folder at `base` lists, and those of the folders whose lists it takes in. */
export async function readRoots(
  folder: Folder,
  base = '',
  namespace = '',
  trail: readonly string[] = [],
): Promise<Root[]> {
  const [file, list] = await readList(folder, base)
  if (trail.includes(base)) throw fault(file, 'the list takes itself in')
  const roots: Root[] = []
  for (const [name, target] of Object.entries(list)) {
    const path = follow(base, target, file)
    if (name.endsWith('.*')) {
      roots.push(...(await readRoots(folder, path, namespace + name.slice(0, -1), [...trail, base])))
    } else {
      const id = namespace + name
      const home = join(path, '.collection')
      roots.push({ ...(await readDefinition(folder, home, id, id.slice(0, id.lastIndexOf('.') + 1))), path })
    }
  }
  return roots
}

async function readList(folder: Folder, base: string): Promise<[file: string, list: Mapping]> {
  const [file, oldFile] = [join(base, ROOT_LIST), join(base, OLD_ROOT)]
  const list = await readMapping(folder, file)
  if (list) return [file, list]
  const old = await readMapping(folder, oldFile)
  if (old) return [oldFile, mapping(old.rootCollections, oldFile, 'rootCollections')]
  throw new OffshootError('NOT_FOUND', `This is not an inGitDB folder: it has neither ${file} nor ${oldFile}.`, {
    file,
  })
}

/** A subcollection is defined in a folder of its own, or in older databases by one file. */
async function readDefinition(folder: Folder, home: string, id: string, namespace: string): Promise<Definition> {
  const file = home.endsWith('.yaml') ? home : join(home, 'definition.yaml')
  const settings = await readMapping(folder, file)
  if (!settings) throw new OffshootError('NOT_FOUND', `The collection "${id}" has no ${file}.`, { file })
  const children: Definition[] = []
  const below = join(home, 'subcollections')
  for (const entry of (await folder.list(below)).sort()) {
    if (!entry.endsWith('.yaml') && (await folder.list(join(below, entry))).length === 0) continue
    children.push(await readDefinition(folder, join(below, entry), `${id}.${entry.replace(/\.yaml$/, '')}`, namespace))
  }
  return { id, name: id.slice(id.lastIndexOf('.') + 1), namespace, file, settings, children }
}
