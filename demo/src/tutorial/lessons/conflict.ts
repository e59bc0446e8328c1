import type { Input, Lesson } from '../lesson.ts'
import source from './conflict.ts?raw'

async function run({ db, sql }: Input) {
  const rarely = `UPDATE plants SET water_days = water_days + 5
    WHERE name = 'Basil'`
  await db.branch('ideas').exec(rarely, [], { message: 'Water less often' })
  await db.exec(sql, [], { message: 'Water more often' })
  await db.merge('ideas', { strategy: 'manual' })
}

export const conflict: Lesson = {
  id: 'conflict',
  label: 'Conflict',
  title: 'Settle a conflict',
  text: 'Now both sides change the same cell. By default the later write wins and the other is kept on record. With the manual strategy, the merge waits for you.',
  source,
  sql: "UPDATE plants SET water_days = 1 WHERE name = 'Basil';",
  run,
  async check({ db }) {
    if (await db.pendingMerge()) return 'The merge is waiting. Keep one side, then complete it.'
    if ((await db.conflicts()).length === 0) {
      return "No conflict has been settled. Change Basil's water_days on main too."
    }
  },
  success: 'Your choice is in the merge commit, and db.conflicts() still has the value that lost.',
}
