import { sortKey } from '../../../tables/format/sort-key.ts'
import type { Replica } from '../../../tables/replica/replica.ts'
import { TableSql } from '../../../tables/replica/table-sql.ts'
import { keyOf, rowWithKey, type Table } from '../../../tables/schema/table.ts'
import { type Cell, toValue } from '../../../tables/sql/cell.ts'
import type { SqlDatabase } from '../../../tables/sql/database.ts'
import { quoteName } from '../../../tables/sql/tokens.ts'
import { diffRows } from '../../../tables/state/row-diff.ts'
import type { TenantState } from '../../../tables/state/tenant-state.ts'
import { wordsOf } from './words.ts'

/** BM25's usual constants: how soon repeating a word stops counting, and how much a text's length counts. */
const K1 = 1.2
const B = 0.75

/**
 * The words of some columns of one table, in a database of its own. Like a replica it is a cache of one commit, moved
 * by tree diff, so it is right however the rows came to change and needs no trigger in the schema.
 */
export class WordIndex {
  readonly #db: SqlDatabase
  readonly #table: Table
  /** Selects the key's cells, and then the texts. */
  readonly #select: string
  /** By sort key. */
  readonly #ids = new Map<string, number>()
  readonly #rows = new Map<number, { key: Cell[]; order: string; length: number }>()
  #lastId = 0
  #totalLength = 0
  #tenant: TenantState | undefined

  constructor(db: SqlDatabase, table: Table, columns: readonly string[]) {
    const sql = TableSql.of(table)
    this.#db = db
    this.#table = table
    this.#select = `SELECT ${[...sql.keyFields(), ...columns.map(quoteName)].join()} FROM ${sql.name}`
    db.exec('CREATE VIRTUAL TABLE words USING fts4(text, matchinfo=fts3)')
  }

  /** Takes in the rows that `replica` holds. If this fails, the index is of no more use. */
  async follow(replica: Replica): Promise<void> {
    const [from, to, table] = [this.#tenant, replica.tenant as TenantState, this.#table]
    if (from && (await from.folder(table)) === (await to.folder(table))) return
    const changes =
      from && (await diffRows(table, { files: await from.files(table) }, { files: await to.files(table) }))
    this.#db.run('BEGIN')
    if (!changes) replica.db.prepare(this.#select).each([], (cells) => this.#add(cells))
    for (const [order, { after }] of changes ?? []) {
      this.#remove(order)
      if (!after) continue
      const found = replica.db.all(`${this.#select} WHERE ${TableSql.of(table).hasKey}`, keyOf(table, after))
      for (const cells of found) this.#add(cells)
    }
    this.#db.run('COMMIT')
    this.#tenant = to
  }

  /** The keys of the rows that have every word, best first. Rows that score the same are in the order of their keys. */
  find(text: string): Cell[][] {
    const words = wordsOf(text)
    if (words.length === 0) return []
    const query = [...new Set(words.map((word, i) => `"${word}${i === words.length - 1 ? '*' : ''}"`))].join(' ')
    const [count, average] = [this.#rows.size, this.#totalLength / this.#rows.size]
    const hits = this.#db.all("SELECT docid, matchinfo(words, 'x') FROM words WHERE words MATCH ?", [query])
    const ranked = (hits as [number, Uint8Array][]).map(([id, info]) => {
      const { key, order, length } = this.#rows.get(id) as { key: Cell[]; order: string; length: number }
      // Three numbers for each word: its hits in this row, its hits in all rows, and the rows that have it.
      const numbers = new Uint32Array(info.buffer)
      let score = 0
      for (let i = 0; i < numbers.length; i += 3) {
        const [here, rows] = [numbers[i] as number, numbers[i + 2] as number]
        const rarity = Math.log(1 + (count - rows + 0.5) / (rows + 0.5))
        score += (rarity * here * (K1 + 1)) / (here + K1 * (1 - B + (B * length) / average))
      }
      return { key, order, score }
    })
    return ranked.sort((a, b) => b.score - a.score || (a.order < b.order ? -1 : 1)).map(({ key }) => key)
  }

  close(): void {
    this.#db.close()
  }

  #add(cells: Cell[]): void {
    const key = cells.slice(0, this.#table.key.length)
    const texts = cells.slice(key.length).map(toValue)
    const words = wordsOf(texts.filter((value) => value !== null && !(value instanceof Uint8Array)).join(' '))
    const [id, order] = [++this.#lastId, sortKey(this.#table, rowWithKey(this.#table, key))]
    this.#db.run('INSERT INTO words (docid, text) VALUES (?, ?)', [id, words.join(' ')])
    this.#ids.set(order, id)
    this.#rows.set(id, { key, order, length: words.length })
    this.#totalLength += words.length
  }

  #remove(order: string): void {
    const id = this.#ids.get(order)
    if (id === undefined) return
    this.#db.run('DELETE FROM words WHERE docid = ?', [id])
    this.#totalLength -= this.#rows.get(id)?.length ?? 0
    this.#ids.delete(order)
    this.#rows.delete(id)
  }
}
