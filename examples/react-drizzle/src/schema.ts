import { sql } from 'drizzle-orm'
import { sqliteTable, text } from 'drizzle-orm/sqlite-core'

export const notes = sqliteTable('notes', {
  id: text().primaryKey().default(sql`(uuid7())`),
  text: text().notNull(),
})
