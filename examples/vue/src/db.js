import { open } from 'offshoot'

const migrations = [
  { id: '001', sql: 'CREATE TABLE notes (id TEXT PRIMARY KEY NOT NULL DEFAULT (uuid7()), text TEXT NOT NULL)' },
]

export const opening = open('notes', { migrations })

import.meta.hot?.dispose(() => opening.then((db) => db.close()))
