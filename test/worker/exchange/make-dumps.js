// Prints dumps that Dexie and PouchDB themselves make. It runs as a process of its own, as both need a browser's globals.
import 'fake-indexeddb/auto'

globalThis.self = globalThis
globalThis.navigator ??= { userAgent: '' }
globalThis.FileReader = class {
  async readAsArrayBuffer(blob) {
    const event = { target: { result: await blob.arrayBuffer() } }
    this.onload?.(event)
    this.onloadend?.(event)
  }
}
const { default: Dexie } = await import('dexie')
const { exportDB } = await import('dexie-export-import')
const { default: PouchDB } = await import('pouchdb-browser')

const dexie = new Dexie('club')
dexie
  .version(1)
  .stores({ friends: '++id,&email,[name+age],*tags,address.city', settings: '', log: '++', pairs: '[a+b]' })
const address = { city: 'Lyon', since: new Date(0) }
await dexie.friends.bulkAdd([
  {
    name: 'Ada',
    email: 'ada@example.com',
    age: 36,
    born: new Date('1990-01-02'),
    tags: ['a', 'b'],
    address,
    home: address,
  },
  {
    name: 'Bob',
    age: undefined,
    big: 2n ** 60n,
    key: Uint8Array.of(1, 2, 3).subarray(1),
    seen: new Set([1]),
    marks: new Map([['x', 1.5]]),
  },
  { name: 'Eve', photo: new Blob(['hi'], { type: 'image/png' }), age: Number.NaN },
])
await dexie.settings.bulkPut(['dark', new Date(0)], ['theme', 'saved'])
await dexie.log.add({ text: 'made' })

const pouch = new PouchDB('notes')
await pouch.bulkDocs([
  { _id: 'a', title: 'One', tags: ['x'], _attachments: { 'a.txt': { content_type: 'text/plain', data: 'aGk=' } } },
  { _id: 'gone' },
  { _id: '_design/titles', views: {} },
])
await pouch.remove(await pouch.get('gone'))
const rivals = ['aa', 'bb'].map((hash) => ({ _id: 'b', _rev: `1-${hash}`, title: hash }))
await pouch.bulkDocs(rivals, { new_edits: false })
const options = { include_docs: true, attachments: true, conflicts: true }
const changes = await pouch.changes({ ...options, style: 'all_docs' })
const wanted = changes.results.flatMap(({ id, changes }) => changes.map(({ rev }) => ({ id, rev })))
const { results } = await pouch.bulkGet({ docs: wanted, revs: true, attachments: true })

console.log(
  JSON.stringify({
    dexie: await (await exportDB(dexie)).text(),
    prettyDexie: await (await exportDB(dexie, { prettyJson: true, numRowsPerChunk: 2 })).text(),
    allDocs: await pouch.allDocs(options),
    stubs: await pouch.allDocs({ include_docs: true }),
    idsOnly: await pouch.allDocs(),
    changes,
    info: await pouch.info(),
    leaves: results.flatMap(({ docs }) => docs.map(({ ok }) => ok)),
  }),
)
