import type { Input, Lesson } from '../lesson.ts'
import source from './counter.ts?raw'

async function run({ db, sql }: Input) {
  const add = 'ALTER TABLE plants ADD pots INTEGER DEFAULT 1'
  const merge = { 'plants.pots': 'sum' } as const
  await db.migrate([{ id: 'pots', sql: add, merge }])
  await db.branch('ideas').merge('main')
  await db.branch('ideas').exec(sql, [], { message: 'Pot a cutting' })
  await db.exec(sql, [], { message: 'Pot another cutting' })
  await db.merge('ideas')
}

export const counter: Lesson = {
  id: 'counter',
  label: 'Count',
  title: 'Count on both sides',
  text: 'Each side adds a pot of basil, so each writes 2 where there was 1. The right answer is 3. Give the column the merge rule sum, and both changes count, between branches as between devices.',
  source,
  sql: "UPDATE plants SET pots = pots + 1 WHERE name = 'Basil';",
  run,
  async check({ db }) {
    const missing = "No merge has added anything up yet. Change Basil's pots."
    const [last] = await db.log({ limit: 1 })
    if (last?.parents.length !== 2) return missing
    const potsAt = async (commit: string) => (await db.at(commit).get('plants', 'Basil'))?.pots
    if ((await Promise.all(last.parents.map(potsAt))).includes(await potsAt(last.id))) return missing
  },
  success: 'The merge counted both changes, with no conflict.',
}
