import { button, expect, expectAccessible, expectRows, goTo, region, test, typeSql } from '../support/demo.ts'
import { git } from '../support/git-server.ts'

test('the whole tutorial runs, survives reloads with and without a network, and starts over', async ({
  page,
  context,
  host,
}) => {
  const run = () => button(page, 'Run this step').click()
  const main = region(page, 'Plants on main')
  await page.goto('./#/tutorial')
  await expect(region(page, 'Lesson')).toContainText("await db.exec(sql, [], { message: 'Start a plant list' })")

  // The first three steps go by keyboard, with the focus where the page puts it.
  await button(page, 'Run this step').press('Enter')
  await expectRows(main, ['Basil|Kitchen|2', 'Cactus|Office|21'])
  for (const next of ['Branch', 'Merge']) {
    await expect(page.getByRole('link', { name: `Next: ${next}` })).toBeFocused()
    if (next === 'Merge') {
      await expectRows(region(page, 'Plants on ideas'), ['Basil|Kitchen|2', 'Cactus|Office|21', 'Fern|Bathroom|4'])
      await expectRows(main, ['Basil|Kitchen|2', 'Cactus|Office|21'])
    }
    await page.keyboard.press('Enter')
    await expect(region(page, 'Lesson').getByRole('heading')).toBeFocused()
    for (const key of ['Tab', 'Tab', 'Enter']) await page.keyboard.press(key)
  }
  await expectRows(main, ['Basil|Balcony|2', 'Cactus|Office|21', 'Fern|Bathroom|4'])

  await goTo(page, 'Next: Conflict')
  await run()
  await expect(page.getByText('1 conflict to decide')).toBeVisible()
  await page.reload()
  await expect(button(page, 'Complete merge')).toBeDisabled()
  await button(page, 'Keep ideas').click()
  await expect(button(page, 'Keep ideas')).toHaveAttribute('aria-pressed', 'true')
  await expectAccessible(page, 'a conflict in the tutorial')
  await button(page, 'Complete merge').click()
  const plants = ['Basil|Balcony|7', 'Cactus|Office|21', 'Fern|Bathroom|4']
  await expectRows(main, plants)

  await goTo(page, 'Next: Time travel')
  await run()
  await expect(page.getByText('The plants are gone.')).toBeVisible()
  await expect(page.getByRole('slider')).toHaveAttribute('aria-valuetext', 'Now · Oops')
  await page.getByRole('slider').press('ArrowLeft')
  await expectRows(main, plants)
  await expectAccessible(page, 'time travel in the tutorial')
  await button(page, 'Restore this version').click()

  await goTo(page, 'Next: Count')
  await run()
  await goTo(page, 'Next: By hand')
  const file = page.getByRole('textbox', { name: 'File' })
  await expect(file).toHaveValue(/"Basil".*"pots":3/)
  const text = await file.inputValue()
  await run()
  await expect(page.getByText('No row has changed yet.')).toBeVisible()
  await file.fill(text.replace('"Office"', 'Attic'))
  await run()
  await expect(page.getByRole('alert')).toContainText('line 2')
  await expectAccessible(page, 'a hand edit in the tutorial')
  await file.fill(text.replace('Office', 'Attic'))
  await run()
  const finished = ['Basil|Balcony|7|3', 'Cactus|Attic|21|1', 'Fern|Bathroom|4|1', 'Monstera|Hall|7|1']
  await expectRows(main, finished.slice(0, 3))

  await goTo(page, 'Next: Sync')
  await run()
  await expect(page.getByRole('link', { name: 'Open the workbench' })).toBeVisible()
  await expectRows(main, finished)
  expect(await git(host.repositories()[0], 'log', '-1', '--format=%an: %s', 'main')).toBe('Friend: Bring a gift')

  await page.reload()
  await expect(page.getByRole('link', { name: /, done$/ })).toHaveCount(8)

  await expect(page.getByText('Works offline', { exact: true })).toBeVisible()
  await host.close()
  await context.setOffline(true)
  await page.reload()
  await expect(page.getByRole('link', { name: /, done$/ })).toHaveCount(8)
  await expectRows(main, finished)

  await button(page, 'Start over').click()
  await button(page, 'Erase and start over').click()
  await expect(page.getByText('No commits yet')).toBeVisible()
  await expect(page.getByRole('link', { name: /, done$/ })).toHaveCount(0)
  await run()
  await expectRows(main, ['Basil|Kitchen|2', 'Cactus|Office|21'])
})

test('a step passes only when the database shows its goal', async ({ page }) => {
  await page.goto('./#/tutorial/merge')
  await expect(button(page, 'Run this step')).toBeDisabled()
  await goTo(page, 'Table')
  await typeSql(page, 'CREATE TABEL plants')
  await button(page, 'Run this step').click()
  await expect(page.getByRole('alert')).toContainText('syntax error')

  const steps = [
    ['There is no table named plants yet.', 'Branch'],
    ['The branch has no plant that main lacks.', 'Merge'],
    ['Main has no change of its own yet.', 'Conflict'],
    ['No conflict has been settled.'],
  ]
  for (const [complaint, next] of steps) {
    await typeSql(page, 'SELECT 1')
    await button(page, 'Run this step').click()
    await expect(page.getByText(complaint)).toBeVisible()
    await expect(page.getByText('Checked.')).toBeHidden()
    await button(page, 'Reset the SQL').click()
    await button(page, 'Run this step').click()
    if (!next) break
    await goTo(page, `Next: ${next}`)
    await expect(page.getByText('Checked.')).toBeHidden()
  }
  await expect(page.getByText('1 conflict to decide')).toBeVisible()
})
