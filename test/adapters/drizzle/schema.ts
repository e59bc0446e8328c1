import { relations } from 'drizzle-orm'
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core'

export const people = sqliteTable('people', {
  id: integer().primaryKey(),
  name: text().notNull(),
  admin: integer({ mode: 'boolean' }).notNull().default(false),
})

export const pets = sqliteTable('pets', {
  id: integer().primaryKey(),
  name: text().notNull(),
  ownerId: integer().references(() => people.id, { onDelete: 'cascade' }),
})

export const toys = sqliteTable('toys', {
  id: integer().primaryKey(),
  petId: integer().references(() => pets.id, { onDelete: 'cascade' }),
})

export const schema = {
  people,
  pets,
  toys,
  ofPeople: relations(people, ({ many }) => ({ pets: many(pets) })),
  ofPets: relations(pets, ({ one }) => ({ owner: one(people, { fields: [pets.ownerId], references: [people.id] }) })),
}
