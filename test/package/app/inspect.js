import git from 'isomorphic-git'
import { open } from 'offshoot'
import { mountInspector } from 'offshoot/devtools'
import { mount } from 'offshoot/git'

const db = await open('inspected')
await db.exec("CREATE TABLE notes (id INTEGER PRIMARY KEY, text TEXT); INSERT INTO notes VALUES (1, 'hello')")
const heading = document.body.appendChild(document.createElement('h1'))
db.live('SELECT text FROM notes', [], ([{ text }]) => heading.replaceChildren(text))
mountInspector(db)

window.editByHand = async (from, to) => {
  const repo = await mount(db)
  const log = await git.log({ ...repo, depth: 5 })
  await git.checkout(repo)
  const filepath = (await git.listFiles(repo)).find((path) => path.endsWith('.jsonl'))
  const path = `${repo.dir}/${filepath}`
  await repo.fs.promises.writeFile(path, (await repo.fs.promises.readFile(path, 'utf8')).replace(from, to))
  await git.add({ ...repo, filepath })
  const oid = await git.commit({ ...repo, message: 'By hand' })
  const { commit } = await repo.apply()
  await repo.close()
  return { commits: log.length, applied: commit === oid, sound: (await db.verify()).ok }
}
