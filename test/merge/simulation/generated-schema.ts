import { expect } from 'vitest'
import { makeSchema } from './schemas.ts'

const literal = (value) => (typeof value === 'string' ? `'${value}'` : String(value ?? null))
const wordsOf = (row) => [...JSON.parse(row.tags ?? '[]'), ...(row.body ?? '').split(' ').filter(Boolean)]

/** A made-up schema with merge rules. The judge knows only what each device's own writes did. */
export function generatedSchema(random, exec) {
  const { pick, chance, below } = random
  const { tables, migration } = makeSchema(random)
  let counter = 0
  /** By table and mark: what devices did to that row. */
  const lives = new Map()

  /** Every row by table and mark, with the mark of the parent that each of its references names. */
  async function read(device) {
    const all = new Map()
    for (const table of tables) all.set(table, await device.query(`SELECT * FROM ${table.name} ORDER BY mark`))
    const rows = new Map()
    for (const table of tables) {
      for (const cells of all.get(table)) {
        const parents = table.references.map(
          ({ from, parent, to }) =>
            all
              .get(parent)
              .find((other) => from.every((name, i) => cells[name] !== null && cells[name] === other[to[i]]))?.mark,
        )
        const name = `${table.name} ${cells.mark}`
        if (rows.has(name)) throw new Error(`${name} is there twice`)
        rows.set(name, { table, cells, parents })
      }
    }
    return rows
  }

  function acknowledge(before, after) {
    for (const name of before.keys()) if (!after.has(name)) lives.get(name).deleted = true
    for (const [name, { cells, parents }] of after) {
      const life = lives.get(name) ?? { total: 5, parents: new Set(), added: new Set(), removed: new Set() }
      const old = before.get(name)
      lives.set(name, life)
      life.total += (cells.total ?? 5) - (old?.cells.total ?? 5)
      for (const [i, parent] of parents.entries()) if (parent !== old?.parents[i]) life.parents.add(`${i} ${parent}`)
      const [was, is] = [wordsOf(old?.cells ?? {}), wordsOf(cells)]
      for (const word of is) if (!was.includes(word)) life.added.add(word)
      for (const word of was) if (!is.includes(word)) life.removed.add(word)
    }
  }

  function statement(rows, table, kind) {
    const rowsOf = (one) => [...rows.values()].filter((row) => row.table === one).map(({ cells }) => cells)
    const row = pick(rowsOf(table))
    const pointing = ({ from, parent, to, required }) => {
      const target = required || chance(0.8) ? pick(rowsOf(parent)) : undefined
      return Object.fromEntries(from.map((name, i) => [name, target?.[to[i]] ?? null]))
    }
    if (kind === 'insert' || !row) {
      // Two devices make the same customer, and a row that borrows its key is named after its parent.
      const cells = Object.assign(
        { mark: `m${++counter}`, code: `c${counter}`, part: below(2) },
        ...table.references.map(pointing),
      )
      if (table.rules.mark && chance(0.6)) cells.mark = `shared${below(4)}`
      if (table.key === 'borrowed')
        cells.mark = `of ${rowsOf(table.references[0].parent).find(({ id }) => id === cells.id)?.mark}`
      if (table.key === 'borrowed' && cells.id === null) return undefined
      if (table.key === 'text') cells.id = `k${counter}`
      if (table.rules.total) cells.total = 5 + below(3)
      if (table.rules.place)
        cells.place =
          Math.max(
            0,
            ...rowsOf(table)
              .filter(({ part }) => part === cells.part)
              .map(({ place }) => place),
          ) + 1
      return `INSERT INTO ${table.name} (${Object.keys(cells)}) VALUES (${Object.values(cells).map(literal)})`
    }
    const where = `WHERE mark = '${row.mark}'`
    if (kind === 'delete') return `DELETE FROM ${table.name} ${where}`
    const changed = (items, fresh) =>
      items.length > 0 && chance(0.3)
        ? items.toSpliced(below(items.length), 1)
        : items.toSpliced(below(items.length + 1), 0, fresh)
    const movable = table.references.filter(({ required }) => !required)
    const changes = [
      () => ({ note: `${row.mark}: ${++counter}` }),
      () => pick([{ code: `c${++counter}` }, { slot: below(3) }]),
      ...movable.map((reference) => () => pointing(reference)),
      ...(table.rules.total
        ? [
            () => ({ total: row.total + pick([-1, 1, 1, 10]), high: below(9), low: below(9), seen: ++counter }),
            () => ({ total: row.total + 1 }),
            () => ({ tags: JSON.stringify(changed(JSON.parse(row.tags), `tag${++counter}`)) }),
            () => ({ body: changed(row.body.split(' ').filter(Boolean), `word${++counter}`).join(' ') }),
          ]
        : []),
    ]
    return `UPDATE ${table.name} SET ${Object.entries(pick(changes)()).map(([name, value]) => `${name} = ${literal(value)}`)} ${where}`
  }

  const cyclesIn = (rows) =>
    [...rows].filter(([name, { table }]) => {
      const path = new Set()
      for (
        let at = table.tree && name;
        rows.has(at);
        at = `${table.name} ${rows.get(at).parents[table.references.indexOf(table.tree)]}`
      ) {
        if (path.has(at)) return true
        path.add(at)
      }
      return false
    })

  async function act(device, table, kind) {
    const before = await read(device)
    const sql = statement(before, table, kind)
    if (!sql) return
    // An app keeps its own trees free of cycles.
    const isFine = async (tx) => cyclesIn(await tx.exec(sql).then(() => read(tx))).length === 0
    if (table.tree && !(await device.transaction(isFine, { dryRun: true }).catch(() => false))) return
    if (await exec(device, sql)) acknowledge(before, await read(device))
  }

  async function judge(devices, conflicts) {
    const rows = await read(devices[0])
    for (const device of devices) expect(await read(device)).toEqual(rows)
    const faults = cyclesIn(rows).map(([name]) => `${name} is in a cycle`)
    for (const [name, life] of lives) {
      const own = conflicts.filter(({ table, ours, theirs }) =>
        [ours, theirs].some((version) => `${table} ${version?.mark}` === name),
      )
      const row = rows.get(name)
      if (!row && !life.deleted && own.length === 0) faults.push(`${name} is lost`)
      if (!row) continue
      const { cells, parents } = row
      if (cells.note !== null && !cells.note.startsWith(`${cells.mark}:`))
        faults.push(`${name} has the note of another row`)
      for (const [i, parent] of parents.entries()) {
        if (parent !== undefined && !life.parents.has(`${i} ${parent}`))
          faults.push(`nobody gave ${name} the parent ${parent} in reference ${i}`)
      }
      // A row that was deleted or set aside took the writes along that its device had.
      const wasGone = life.deleted || own.some(({ kind, resolved }) => kind === 'unique' || resolved === null)
      if (wasGone || !row.table.rules.total) continue
      if (cells.total !== life.total) faults.push(`${name} has the total ${cells.total}, not ${life.total}`)
      const onRecord = own.flatMap(({ columns, ours, theirs }) =>
        columns.includes('body') ? [...wordsOf(ours ?? {}), ...wordsOf(theirs ?? {})] : [],
      )
      for (const word of life.added) {
        if (![...life.removed, ...wordsOf(cells), ...onRecord].includes(word)) faults.push(`${name} lacks ${word}`)
      }
    }
    if (faults.length > 0) throw new Error(`${faults.join('; ')}\n${migration.sql}\n${JSON.stringify(migration.merge)}`)
  }

  return {
    async start(device) {
      await device.migrate([migration])
      for (const table of [...tables, ...tables]) await act(device, table, 'insert')
    },
    step: (device) =>
      act(
        device,
        pick(tables),
        pick(['insert', 'insert', 'insert', 'update', 'update', 'update', 'update', 'update', 'update', 'delete']),
      ),
    async run(device, call) {
      const before = await read(device)
      if (await exec(device, call)) acknowledge(before, await read(device))
    },
    judge,
  }
}
