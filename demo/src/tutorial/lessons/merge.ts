import type { Input, Lesson } from '../lesson.ts'
import source from './merge.ts?raw'

async function run({ db, sql }: Input) {
  await db.exec(sql, [], { message: 'Move the basil' })
  await db.merge('ideas')
}

export const merge: Lesson = {
  id: 'merge',
  label: 'Merge',
  title: 'Merge it back',
  text: 'Meanwhile, main moves on: the basil goes to the balcony. A merge compares row by row and column by column, so both changes are kept.',
  source,
  sql: "UPDATE plants SET room = 'Balcony' WHERE name = 'Basil';",
  run,
  async check({ db }) {
    if ((await db.log({ from: 'ideas', since: 'main' })).length > 0) return 'The branch has commits that main lacks.'
    const { rows } = await db.diff('ideas', 'main', { table: 'plants' })
    if (rows.length === 0) return 'Main has no change of its own yet. Update a plant.'
  },
  success: 'Main has its own change and the new plant from the branch.',
}
