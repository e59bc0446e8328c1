/** The table on which Offshoot meets the other SQLite stores. */
export const SCHEMA = [
  'CREATE TABLE tasks (id TEXT PRIMARY KEY, owner TEXT, title TEXT, done INT, n INT)',
  'CREATE INDEX tasks_owner ON tasks (owner)',
]
export const BY_OWNER = 'SELECT owner, count(*) AS tasks, sum(n) AS total FROM tasks WHERE done = 1 GROUP BY owner'
export const PAGE = 'SELECT * FROM tasks WHERE id >= ? ORDER BY id LIMIT ?'

export const idOf = (n) => `t${String(n).padStart(8, '0')}`

export const taskOf = (n) => ({
  id: idOf(n),
  owner: `u${n % 100}`,
  title: `Task ${n}, which has a title of usual length`,
  done: n % 2,
  n,
})
