import type { Database } from '../../api/database.ts'
import { invalid, OffshootError, toOffshootError } from '../../api/error.ts'
import type { Key, Patch, Where } from '../../api/records.ts'
import type { Input, Row, Value } from '../../api/sql.ts'
import { fold, quoteName } from '../../tables/sql/tokens.ts'
import { rebase } from './text-edit.ts'

export interface FieldSnapshot {
  /** Undefined while it loads, and if there is no such row. */
  readonly value?: Input | undefined
  readonly loading: boolean
  readonly error?: OffshootError
  /** Set when the value came from elsewhere: the value that it replaced. */
  readonly replaced?: Input | undefined
}

export const UNLOADED: FieldSnapshot = { loading: true }

/** Whether a column would store `given` as `stored`. Half-typed numbers, such as "1.", must stay as they were typed. */
const storesAs = (given: Input | undefined, stored: Value | undefined) =>
  given === stored || (typeof stored === 'number' && given !== '' && given !== null && Number(given) === stored)

/**
 * One cell, for a control to edit. What is set shows at once and is written at once, and the database's echoes of
 * earlier keys are ignored. A text is written only over the text that it was typed into, so an edit that arrives from
 * another device between two keys is not overwritten.
 */
export class Field {
  snapshot = UNLOADED
  readonly #db: Database
  readonly #table: string
  readonly #key: Key
  readonly #column: string
  readonly #word: string
  readonly #listeners = new Set<() => void>()
  /** The row's key by column, once that is known. */
  #where: Record<string, Input> | undefined
  /** The last value that the cell is known to have held. */
  #stored: Input | undefined
  #writes = 0
  /** Whether the last write found another text in the cell than it expected. */
  #missed = false
  /** Whether the live query spoke while a write was under way. */
  #unheard = false

  /** Writes with the same `word` coalesce. */
  constructor(db: Database, table: string, key: Key, column: string, word: string) {
    this.#db = db
    this.#table = table
    this.#key = key
    this.#column = column
    this.#word = word
  }

  readonly subscribe = (listener: () => void): (() => void) => {
    let stop: (() => void) | undefined
    let stopped = false
    const fail = (error: unknown) => this.#fail(error)
    this.#listeners.add(listener)
    this.#locate()
      .then((where) => {
        if (stopped) return
        const conditions = Object.keys(where).map((name) => `${quoteName(name)} IS ?`)
        // With no table before it, SQLite would take an unknown column for a string.
        const sql = `SELECT t.${quoteName(this.#column)} FROM ${quoteName(this.#table)} t WHERE ${conditions.join(' AND ')}`
        stop = this.#db.liveRaw(sql, Object.values(where), ({ rows }) => this.#receive(rows[0]?.[0]), fail)
      })
      .catch(fail)
    return () => {
      stopped = true
      stop?.()
      this.#listeners.delete(listener)
    }
  }

  readonly set = (value: Input): void => {
    const expected = this.#writes > 0 ? this.snapshot.value : this.#stored
    this.#show({ value, loading: false })
    void this.#write(value, expected)
  }

  async #locate(): Promise<Record<string, Input>> {
    const { primaryKey } = await this.#db.schema.table(this.#table)
    const names = primaryKey.length > 0 ? primaryKey : ['rowid']
    const key = this.#key as Record<string, Input>
    const byName = typeof key === 'object' && key !== null && names.every((name) => name in key)
    if (!byName && names.length > 1)
      throw invalid(`The key of "${this.#table}" is an object with ${names.join(' and ')}.`)
    this.#where = Object.fromEntries(names.map((name) => [name, byName ? (key[name] as Input) : key]))
    return this.#where
  }

  #receive(value: Value | undefined): void {
    this.#unheard = this.#writes > 0
    if (this.#unheard) return
    this.#stored = value
    const { value: shown, loading, error } = this.snapshot
    if (loading || error || !storesAs(shown, value)) this.#show({ value, loading: false, replaced: shown })
  }

  async #write(value: Input, expected: Input | undefined): Promise<void> {
    const patch = { [this.#column]: value } as Patch<Row>
    const options = { coalesce: this.#word }
    this.#writes++
    try {
      if (this.#where && typeof value === 'string' && typeof expected === 'string' && !(this.#column in this.#where)) {
        const where = { ...this.#where, [this.#column]: expected } as Where
        this.#missed = (await this.#db.updateWhere(this.#table, where, patch, options)) === 0
      } else {
        await this.#db.update(this.#table, this.#key, patch, options)
        this.#missed = false
      }
      if (!this.#missed) this.#stored = value
      else if (this.#writes === 1) await this.#writeOverTheirs(expected)
    } catch (error) {
      // What was typed stays, for the user to correct.
      if (this.#writes === 1) this.#fail(error)
    } finally {
      this.#writes--
    }
    // It was most likely an echo, but may have been an edit that came straight after.
    if (this.#writes === 0 && this.#unheard && !this.snapshot.error) {
      this.#read().then(
        (value) => this.snapshot.error ?? this.#receive(value),
        () => {},
      )
    }
  }

  /** Puts what was typed since the last write that took, into the text that the cell has now. */
  async #writeOverTheirs(expected: Input | undefined): Promise<void> {
    const theirs = await this.#read()
    if (theirs === undefined)
      throw new OffshootError('NOT_FOUND', `"${this.#table}" has no row with that key.`, { key: this.#key })
    // Keys that came meanwhile will miss as well, and the last of them does this again.
    if (this.#writes > 1) return
    const [base, ours] = [this.#stored, this.snapshot.value as string]
    const value = typeof base === 'string' && typeof theirs === 'string' ? rebase(base, ours, theirs) : ours
    this.#stored = theirs
    if (value !== ours) this.#show({ value, loading: false, replaced: ours })
    // If the text was as expected, something else kept the write out, such as a trigger, and would do so for ever.
    void this.#write(value, theirs === expected ? undefined : theirs)
  }

  async #read(): Promise<Value | undefined> {
    const row = await this.#db.get(this.#table, this.#key)
    return Object.entries(row ?? {}).find(([name]) => fold(name) === fold(this.#column))?.[1]
  }

  #fail(error: unknown): void {
    this.#show({ value: this.snapshot.value, loading: false, error: toOffshootError(error, 'STORAGE') })
  }

  #show(snapshot: FieldSnapshot): void {
    this.snapshot = snapshot
    for (const listener of this.#listeners) listener()
  }
}
