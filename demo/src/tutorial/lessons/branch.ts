import type { Input, Lesson } from '../lesson.ts'
import source from './branch.ts?raw'

async function run({ db, sql }: Input) {
  const branches = await db.branches.list()
  if (!branches.some(({ name }) => name === 'ideas')) {
    await db.branches.create('ideas')
  }
  await db.branch('ideas').exec(sql, [], { message: 'Try a new plant' })
}

export const branch: Lesson = {
  id: 'branch',
  label: 'Branch',
  title: 'Try something on a branch',
  text: 'A branch is a whole database of its own, made at once because nothing is copied. Add a plant there, and main does not notice.',
  source,
  sql: "INSERT INTO plants VALUES ('Fern', 'Bathroom', 4);",
  run,
  async check({ db }) {
    if (!(await db.branches.list()).some(({ name }) => name === 'ideas')) return 'There is no branch named ideas yet.'
    const { rows } = await db.diff('main', 'ideas', { table: 'plants' })
    if (!rows.some(({ before }) => before === null)) return 'The branch has no plant that main lacks. Insert one.'
  },
  success: 'The branch has a plant that main does not.',
}
