import { open } from 'offshoot'
import { browser } from '$app/environment'

const migrations = [
  { id: '001', sql: 'CREATE TABLE notes (id TEXT PRIMARY KEY NOT NULL DEFAULT (uuid7()), text TEXT NOT NULL)' },
]

// The server renders the page with no database, and the browser fills it in.
export const opening = browser ? open('notes', { migrations }) : undefined

import.meta.hot?.dispose(() => opening?.then((db) => db.close()))
