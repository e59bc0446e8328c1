import git from 'isomorphic-git'
import type { Database } from 'offshoot'
import { mount } from 'offshoot/git'
import type { Input, Lesson, LessonFile } from '../lesson.ts'
import source from './hand-edit.ts?raw'

async function run({ db, filepath, text }: Input) {
  const repo = await mount(db) // from offshoot/git
  await git.checkout(repo) // git is isomorphic-git
  await repo.fs.promises.writeFile(`${repo.dir}/${filepath}`, text)
  await git.add({ ...repo, filepath })
  await git.commit({ ...repo, message: 'Edit by hand' })
  await repo.apply()
  await repo.close()
}

async function readFile(db: Database): Promise<LessonFile | undefined> {
  const { head: oid } = await db.status()
  if (!oid) return undefined
  const repo = await mount(db)
  try {
    const filepath = (await git.listFiles({ ...repo, ref: oid })).find((path) => path.includes('/tables/plants/'))
    if (!filepath) return undefined
    return { filepath, text: new TextDecoder().decode((await git.readBlob({ ...repo, oid, filepath })).blob) }
  } finally {
    await repo.close()
  }
}

export const handEdit: Lesson = {
  id: 'hand-edit',
  label: 'By hand',
  title: 'Edit a row by hand',
  text: 'The database is a git repository, and each row is a line in a file. Move a plant to another room in the file below. isomorphic-git commits it, and SQL follows.',
  source,
  readFile,
  run,
  async check({ db }) {
    const edit = (await db.log()).find(({ message }) => message.trim() === 'Edit by hand')
    const rows = edit ? (await db.diff(`${edit.id}~1`, edit.id)).rows : []
    if (rows.length === 0) return 'No row has changed yet. Edit a line of the file.'
  },
  success: 'SQL sees your edit. A line that breaks the schema would have been refused, with its number.',
}
