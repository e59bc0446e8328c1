import {
  addItem,
  button,
  expect,
  expectAccessible,
  expectItems,
  goTo,
  region,
  renameItem,
  test,
} from '../support/demo.ts'
import { git } from '../support/git-server.ts'

const START = ['✓ Tent', 'Sleeping bags', 'Trail map']

test('two devices edit offline and converge, and native git reads the result', async ({ page, host }) => {
  await page.goto('./')
  const devices = [region(page, 'Laptop'), region(page, 'Phone')]
  const [laptop, phone] = devices
  for (const device of devices) await expect(device.getByRole('status')).toHaveText('In sync')
  for (const device of devices) await device.getByRole('switch').click()

  await addItem(laptop, 'Stove')
  await laptop.getByLabel('Packed Trail map').click()
  await renameItem(laptop, 'Tent', 'Small tent')
  await renameItem(phone, 'Trail map', 'Compass')
  await renameItem(phone, 'Tent', 'Big tent')
  await button(laptop, 'More Small tent').click()
  await button(phone, 'More Big tent').click()
  await button(phone, 'Remove Sleeping bags').click()
  await expectItems(laptop, ['✓ Small tent', 'Sleeping bags', '✓ Trail map', 'Stove'])
  await expectItems(phone, ['✓ Big tent', 'Compass'])
  await expect(phone.getByRole('status')).toHaveText(/^Offline · \d commits to push$/)
  await expectAccessible(page, 'two devices')
  const [repository] = host.repositories()
  expect(await git(repository, 'log', '--format=%s', 'main')).not.toMatch(/Stove|Compass/)

  for (const device of devices) await device.getByRole('switch').press('Space')
  for (const device of devices) await expectItems(device, ['✓ Big tent', '✓ Compass', 'Stove'])
  for (const device of devices) await expect(device.getByRole('status')).toHaveText('In sync')
  for (const device of devices) await expect(device.locator('.quantity b')).toHaveText(['3', '1', '1'])
  await expect(page.getByText('“Big tent” won, and “Small tent” stays in the history')).toBeVisible()
  const head = await git(repository, 'rev-parse', '--short=7', 'main')
  await expect(region(page, 'Commits').getByRole('listitem').first()).toHaveText(
    new RegExp(`${head}.*LaptopPhoneremote$`),
  )
  expect(await git(repository, 'grep', '-h', 'Compass', 'main')).toContain('"done":1')
})

test("the usual keys undo and redo a device's own writes, and leave the other's", async ({ page }) => {
  await page.goto('./')
  const [laptop, phone] = [region(page, 'Laptop'), region(page, 'Phone')]
  await addItem(laptop, 'Stove')
  await expectItems(phone, [...START, 'Stove'])
  await button(phone, 'Remove Tent').click()
  await expectItems(laptop, [...START.slice(1), 'Stove'])
  await page.keyboard.press('Control+z')
  await expectItems(laptop, [...START, 'Stove'])
  await page.keyboard.press('Control+z')
  await expect(phone.getByText('Nothing to undo')).toBeAttached()
  await laptop.getByLabel('New item').press('Control+z')
  await expectItems(phone, START)
  await page.keyboard.press('Control+Shift+z')
  await expectItems(phone, [...START, 'Stove'])
})

test('the first page leads to the manual, whose links stay in the demo', async ({ page }) => {
  await page.goto('./')
  await expect(region(page, 'Install')).toContainText('npm install')
  await goTo(page, 'Getting started')
  await goTo(page, 'with no bundler')
  await expect(page).toHaveURL(/#\/manual\/bundlers/)
  await expect(page.getByRole('article')).toContainText('workerUrl')
  await expectAccessible(page, 'the manual')
})

test('each browser syncs through a repository of its own', async ({ page, browser, host }) => {
  await page.goto('./')
  await addItem(region(page, 'Laptop'), 'Mine')
  await expectItems(region(page, 'Phone'), [...START, 'Mine'])
  await page.close()

  const stranger = await browser.newPage({ serviceWorkers: 'block' })
  await stranger.goto(host.url)
  await expect(region(stranger, 'Phone').getByRole('status')).toHaveText('In sync')
  await expectItems(region(stranger, 'Phone'), START)
  expect(host.repositories()).toHaveLength(2)
  await stranger.close()
})

test('after one visit it starts with no network, finds the data, and has all its parts', async ({
  page,
  context,
  host,
}) => {
  await page.goto('./')
  await addItem(region(page, 'Laptop'), 'Stove')
  await expect(page.getByText('Works offline', { exact: true })).toBeVisible()
  const session = await context.newCDPSession(page)
  const { url, data, errors } = await session.send('Page.getAppManifest')
  const { icons, display } = JSON.parse(data)
  expect({ errors, display }).toEqual({ errors: [], display: 'standalone' })
  for (const { src } of icons) expect((await fetch(new URL(src, url))).headers.get('content-type')).toBe('image/png')

  await host.close()
  await context.setOffline(true)
  await page.reload()
  await expectItems(region(page, 'Laptop'), [...START, 'Stove'])
  await addItem(region(page, 'Laptop'), 'Matches')
  await expect(region(page, 'Laptop').getByRole('status')).toHaveText(/^Cannot reach the remote · \d commits? to push$/)

  // Neither the workbench nor the worker's code for exporting was used before the network went.
  await goTo(page, 'Workbench')
  await goTo(page, 'Import and export')
  await page.getByLabel('Format').selectOption('yaml')
  await button(page, 'Download').click()
  await expect(page.getByText('Exported authors.yaml')).toBeVisible()
})
