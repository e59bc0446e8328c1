import { expect, test } from 'vitest'
import { importIngitdb } from '../../../src/worker/exchange/ingitdb/index.ts'
import { failure, store } from './fixtures.ts'

const folderOf = (files) => ({
  read: async (path) => (typeof files[path] === 'string' ? Buffer.from(files[path]) : undefined),
  async list(path) {
    const prefix = path && `${path}/`
    const inside = Object.keys(files).filter((file) => file.startsWith(prefix))
    return [...new Set(inside.map((file) => file.slice(prefix.length).split('/')[0]))]
  },
})

const SHOP = {
  '.ingitdb/root-collections.yaml': 'shop.*: modules/shop\nposts: blog\n',
  'modules/shop/.ingitdb.yaml': 'rootCollections:\n  orders: orders\n  goods: ./goods\n',
  'modules/shop/goods/.collection/definition.yaml': `
record_file: { name: goods.json, type: "map[$record_id]map[$field_name]any", format: json }
columns:
  titles: { type: "map[locale]string", required: true }
  title: { type: string, locale: en }
  price: { type: float }
  sold: { type: bool }
columns_order: [price]`,
  'modules/shop/goods/goods.json':
    '\ufeff{\r\n\t"007": {"titles": {"en": "Tea"}, "price": 2, "sold": true, "stray": 1}\r\n}',
  'modules/shop/orders/.collection/definition.yaml': `
record_file: { name: "{key}.yaml", type: "map[string]any", format: yaml }
columns: { day: { type: date, required: true }, zip: { type: string } }`,
  'modules/shop/orders/$records/o1.yaml': 'day: 2024-01-02\nzip: 00501\n',
  'modules/shop/orders/$records/o2.yaml': 'day: 2024-01-03\n',
  'modules/shop/orders/.collection/subcollections/lines/definition.yaml': `
record_file: { name: lines.yaml, type: "[]map[string]any", format: yaml }
columns: { $ID: { type: string }, good: { type: string, foreign_key: goods }, count: { type: int } }`,
  'modules/shop/orders/$records/o1/lines/lines.yaml': '- { $ID: a, good: "007", count: 3 }\n',
  'modules/shop/orders/$records/o2/lines/lines.yaml': '- { $ID: a }\n',
  'modules/shop/orders/.collection/subcollections/lines/subcollections/notes.yaml': `
record_file: { name: "{key}/{key}.json", type: "map[string]any", format: json }`,
  'modules/shop/orders/$records/o1/lines/a/notes/n1/n1.json': '{"id": 9, "text": "It\'s urgent"}',
  'blog/.collection/definition.yaml': `
record_file: { name: "{key}.md", type: "map[string]any", format: markdown, content_field: body }
columns: { body: { type: string }, about: { type: string, foreign_key: shop.goods } }`,
  'blog/$records/hello.md': '---\nabout: "007"\n---\n# Hello\n\n---\n',
  'blog/$records/README.md': 'Not a record.',
}

test('every layout imports in one commit, with types, required columns and foreign keys', async () => {
  const db = await store()
  const { commit, tables } = await importIngitdb(db, folderOf(SHOP))
  expect(tables).toEqual({ shop_orders: 2, shop_orders_lines: 2, shop_orders_lines_notes: 1, shop_goods: 1, posts: 1 })
  expect(await db.log()).toMatchObject([{ id: commit }])
  expect(await db.find('shop_goods')).toEqual([
    { id: '007', price: 2, titles: '{"en":"Tea"}', title: 'Tea', sold: 1, stray: 1 },
  ])
  expect(await db.get('shop_orders', 'o1')).toEqual({ id: 'o1', day: '2024-01-02', zip: '00501' })
  expect(await db.get('shop_orders_lines', { orders_id: 'o1', id: 'a' })).toMatchObject({ good: '007', count: 3 })
  expect(await db.find('shop_orders_lines_notes')).toEqual([
    { orders_id: 'o1', lines_id: 'a', _id: 'n1', id: 9, text: "It's urgent" },
  ])
  expect(await db.find('posts')).toEqual([{ id: 'hello', body: '# Hello\n\n---\n', about: '007' }])
  expect((await db.schema.table('shop_goods')).columns.map(({ type }) => type).join()).toBe(
    'TEXT,REAL,TEXT,TEXT,BOOLEAN,',
  )
  await expect(db.insert('shop_orders', { id: 'o3' })).rejects.toThrow('NOT NULL')
  await expect(db.delete('shop_goods', '007')).rejects.toThrow('FOREIGN KEY')
  await expect(db.delete('shop_orders', 'o2')).rejects.toThrow('FOREIGN KEY')
})

test.each([
  ['modules/shop/orders/$records/o2.yaml', 'zip: a', /required column "day"/],
  ['modules/shop/orders/$records/o2.yaml', 'day: a\nday: b', /Line 2/],
  ['modules/shop/orders/$records/o2/lines/lines.yaml', '- { $ID: a, count: many }', /not of type int/],
  ['modules/shop/orders/$records/o2/lines/lines.yaml', '- { $ID: a, good: gone }', /refers to "gone"/],
  ['modules/shop/orders/$records/o2/lines/lines.yaml', '[{ $ID: a }, { $ID: a }]', /another record/],
  ['modules/shop/orders/$records/o2/lines/lines.yaml', '- { count: 1 }', /needs \$ID/],
  ['blog/.collection/definition.yaml', 'record_file: { name: a.toml }', /toml/],
  ['.ingitdb/root-collections.yaml', 'posts: ../blog', /leads out/],
  ['.ingitdb/root-collections.yaml', 'all.*: .', /takes itself in/],
  ['.ingitdb/root-collections.yaml', undefined, /not an inGitDB folder/],
])('a fault in %s is named, and nothing is imported: %j', async (file, content, message) => {
  const db = await store()
  const error = await failure(importIngitdb(db, folderOf({ ...SHOP, [file]: content })))
  expect(error).toMatchObject({ message: expect.stringMatching(message), details: { file } })
  expect(await db.log()).toEqual([])
})
