import type { Input, Lesson } from '../lesson.ts'
import source from './time-travel.ts?raw'

async function run({ db, sql }: Input) {
  await db.exec(sql, [], { message: 'Oops' })
  // The slider reads the past with db.at(commit).query(…),
  // and its button calls db.restore(commit).
}

export const timeTravel: Lesson = {
  id: 'time-travel',
  label: 'Time travel',
  title: 'Undo a disaster',
  text: 'Forget the WHERE clause, on purpose. Every earlier version can still be queried, and restoring one is just another commit.',
  source,
  sql: 'DELETE FROM plants;',
  timeSlider: true,
  run,
  async check({ db }) {
    const accident = (await db.log()).find(({ message }) => message.trim() === 'Oops')
    const lost = accident ? (await db.diff(`${accident.id}~1`, accident.id)).rows.filter(({ after }) => !after) : []
    if (lost.length === 0) return 'No row has been deleted yet.'
    const missing = 'The plants are gone. Drag the slider back one step, and restore that version.'
    if (!(await db.schema.tables()).some(({ name }) => name === 'plants')) return missing
    const found = await Promise.all(lost.map(({ key }) => db.get('plants', key)))
    if (found.includes(undefined)) return missing
  },
  success: 'Every deleted row is back, and the mistake is still in the history.',
}
