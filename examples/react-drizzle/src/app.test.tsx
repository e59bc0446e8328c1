import { fireEvent, render, screen } from '@testing-library/react'
import { open } from 'offshoot'
import { expect, onTestFinished, test } from 'vitest'
import { App } from './app.tsx'
import { migrations } from './migrations.ts'

test('an edited note is in the export', async () => {
  const db = await open('notes', { memory: true, migrations })
  onTestFinished(() => db.close())
  await db.import(new TextEncoder().encode('text\nMilk'), { format: 'csv', table: 'notes' })
  render(<App db={db} />)
  fireEvent.change(await screen.findByDisplayValue('Milk'), { target: { value: 'Oat milk' } })
  expect(new TextDecoder().decode(await db.export({ format: 'csv' }))).toContain('Oat milk')
})
