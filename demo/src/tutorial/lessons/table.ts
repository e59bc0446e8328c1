import type { Input, Lesson } from '../lesson.ts'
import source from './table.ts?raw'

async function run({ db, sql }: Input) {
  await db.exec(sql, [], { message: 'Start a plant list' })
}

export const table: Lesson = {
  id: 'table',
  label: 'Table',
  title: 'Make a table',
  text: 'This is SQLite, running in your browser. Each call that changes something becomes one git commit, with nothing to stage or save.',
  source,
  sql: `CREATE TABLE IF NOT EXISTS plants (
  name TEXT PRIMARY KEY,
  room TEXT,
  water_days INTEGER
);
INSERT OR REPLACE INTO plants VALUES
  ('Basil', 'Kitchen', 2),
  ('Cactus', 'Office', 21);`,
  run,
  async check({ db }) {
    const plants = (await db.schema.tables()).find(({ name }) => name === 'plants')
    if (!plants) return 'There is no table named plants yet.'
    const missing = ['name', 'room', 'water_days'].find(
      (name) => !plants.columns.some((column) => column.name === name),
    )
    if (missing) return `The table needs a column named ${missing}.`
    if (plants.primaryKey.join() !== 'name') return 'The primary key must be name. Drop the table and make it again.'
    if ((await db.find('plants', { name: 'Basil' })).length === 0) {
      return 'Add a plant named Basil: later steps need it.'
    }
  },
  success: 'The table and its rows are in a commit. Reload the page and they are still here.',
}
