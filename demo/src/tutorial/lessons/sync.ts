import type { Input, Lesson } from '../lesson.ts'
import source from './sync.ts?raw'

async function run({ db, friend, sql }: Input) {
  await db.sync() // pushes your commits
  await friend.sync() // clones them
  await friend.exec(sql, [], { message: 'Bring a gift' })
  await friend.sync()
  await db.sync() // pulls the gift
}

export const sync: Lesson = {
  id: 'sync',
  label: 'Sync',
  title: 'Sync with a friend',
  text: 'A sync is a fetch, a merge and a push, to an ordinary git server. Your friend starts with an empty database, and sends a plant back.',
  source,
  sql: "INSERT OR REPLACE INTO plants (name, room, water_days)\nVALUES ('Monstera', 'Hall', 7);",
  needsRemote: true,
  run,
  async check({ db, friend }) {
    const [mine, theirs] = await Promise.all([db.status(), friend.status()])
    if (!mine.lastSyncAt || mine.ahead > 0) return 'Your commits are not on the remote yet.'
    if (mine.head !== theirs.head) return 'You and your friend are at different commits.'
    if (!(await db.log()).some(({ author }) => author.name === 'Friend')) return 'Your friend has changed nothing yet.'
  },
  success: 'Both databases and the remote are at the same commit. You have finished the tutorial.',
}
