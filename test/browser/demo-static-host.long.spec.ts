import { addItem, button, expect, expectAccessible, goTo, region, storedText, test } from '../support/demo.ts'
import { startGitServer } from '../support/git-server.ts'

test.use({ withGitServer: false, serviceWorkers: 'block' })

test('with no git server, what needs a remote says so, and works once one is set', async ({ page }) => {
  const notice = page.getByText('This host has no git server.')
  await page.goto('./#/tutorial/sync')
  await expect(page.getByText('This step needs a remote.')).toBeVisible()
  await goTo(page, 'Workbench')
  await goTo(page, 'Remote')
  await expect(notice).toBeVisible()
  await expect(page.getByText('Syncing needs a remote')).toBeVisible()
  await goTo(page, 'Two devices')
  await addItem(region(page, 'Laptop'), 'Stove')
  await expect(region(page, 'Laptop').getByRole('status')).toHaveText(/^No remote/)
  await expect(notice).toBeVisible()
  await expect(page.getByRole('alert')).toHaveCount(0)

  const token = 'never-to-be-stored'
  const server = await startGitServer({ token })
  try {
    await button(page, 'Set a git server').click()
    await page.getByLabel('Server address').fill(server.url.replace('//', `//me:${token}@`))
    await button(page, 'Connect').click()
    await expect(page.getByRole('alert')).toContainText('put the secret in the token field')
    await page.getByLabel('Server address').fill(server.url)
    await button(page, 'Connect').click()
    await expect(page.getByRole('alert')).toContainText('wants its token')
    await expectAccessible(page, 'the server dialog')
    await page.getByLabel('Token').fill(token)
    await button(page, 'Connect').click()
    await expect(region(page, 'Phone').getByLabel('Rename Stove')).toBeVisible()
    await expect(notice).toBeHidden()

    const stored = await storedText(page)
    expect(stored).toContain(server.url)
    expect(stored).not.toContain(token)
  } finally {
    await page.close()
    await server.close()
  }
})

test('a page whose database cannot load says why, and can be tried again', async ({ page, context }) => {
  await context.route('**/*.wasm', (route) => route.abort())
  await page.goto('./')
  await expect(page.getByRole('alert')).toContainText('NETWORK')
  await context.unroute('**/*.wasm')
  await button(page, 'Try again').click()
  await expect(region(page, 'Laptop').getByLabel('Rename Tent')).toBeVisible()
})
