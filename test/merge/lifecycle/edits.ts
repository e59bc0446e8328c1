/** Makes up users' edits that never collide: each cell has one writer, and a row is deleted only by its only writer. */
export class Edits {
  #random
  #writers = new Map<string, Map<string, number>>()
  #counter = 1000

  constructor(random) {
    this.#random = random
  }

  /** SQL for `user` on a database with these tables, which names rows only as the judge can. */
  async next(user: number, db, tables): Promise<string | undefined> {
    const random = this.#random
    const byRole = (role) => tables.find((one) => one.role === role)
    const namesIn = async (one) =>
      (await db.query(`SELECT name FROM ${one.name} ORDER BY name`)).map(({ name }) => name)
    const idOf = (one, name) => `(SELECT id FROM ${one.name} WHERE name = '${name}')`
    const table = random.pick([...tables.filter(({ isLookup }) => !isLookup), byRole('item')])
    const subject = table.ownedBy ? byRole('item') : table
    const name = random.pick(await namesIn(subject))
    const columns = table.columns.filter(({ kind, origin }) => kind !== 'time' && origin !== 'item_id')

    let prelude = ''
    const valueFor = async ({ kind, to }) => {
      if (kind === 'number') return ++this.#counter
      const parent = byRole(to)
      if (!parent.isLookup) return idOf(parent, random.pick(await namesIn(parent)))
      prelude += `INSERT INTO ${parent.name} (name) VALUES ('own ${++this.#counter}');`
      return idOf(parent, `own ${this.#counter}`)
    }

    if (!table.ownedBy && (!name || random.chance(0.4))) {
      const fresh = `row ${++this.#counter}`
      const given = columns.filter(() => random.chance(0.7))
      const values = [`'${fresh}'`]
      for (const column of given) values.push(await valueFor(column))
      const parts = table.role === 'item' ? tables.filter(({ ownedBy }) => ownedBy) : []
      return [
        `${prelude} INSERT INTO ${table.name} (${['name', ...given.map((column) => column.name)]}) VALUES (${values});`,
        ...parts.map((part) => `INSERT INTO ${part.name} (item_id) VALUES (${idOf(table, fresh)});`),
      ].join(' ')
    }
    if (!name) return undefined
    if (!table.ownedBy && table.role !== 'list' && random.chance(0.25)) {
      return this.#claim(user, name, '*') ? `DELETE FROM ${table.name} WHERE name = '${name}';` : undefined
    }
    const column = random.pick(columns)
    if (!column || !this.#claim(user, name, column.origin)) return undefined
    const value = await valueFor(column)
    // A look-up that finds nothing would write NULL over NULL, which is no write.
    if (String(value).includes('undefined')) return undefined
    const where = table.ownedBy ? `item_id = ${idOf(subject, name)}` : `name = '${name}'`
    return `${prelude} UPDATE ${table.name} SET ${column.name} = ${value} WHERE ${where};`
  }

  #claim(user: number, row: string, column: string): boolean {
    const writers = this.#writers.get(row) ?? new Map()
    const rivals = column === '*' ? [...writers.values()] : [writers.get(column), writers.get('*')]
    if (rivals.some((rival) => rival !== undefined && rival !== user)) return false
    this.#writers.set(row, writers.set(column, user))
    return true
  }
}
