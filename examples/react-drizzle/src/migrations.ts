import { drizzleMigrations } from 'offshoot/drizzle'

export const migrations = drizzleMigrations(import.meta.glob('../drizzle/*.sql', { query: '?raw', eager: true }))
