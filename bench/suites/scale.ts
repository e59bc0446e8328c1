import { inRounds } from '../lab.ts'
import { published, pushOneRow } from './sync.ts'

const count = (n) => n.toLocaleString('en')

/** Compares stores that are open side by side. `sizes` gives each one's rows by its name. */
async function sideBySide(lab, sizes) {
  const each = (work) => Object.fromEntries(Object.entries(sizes).map(([name, size]) => [name, () => work(name, size)]))
  const update = await inRounds(
    15,
    each((name, size) =>
      lab.run(({ name, size }) => bench.each(20, () => bench.stores[name].update(...bench.change(size))), {
        name,
        size,
      }),
    ),
  )
  for (const name of Object.keys(sizes)) await lab.run((name) => bench.stores[name].db.sync(), name)
  const push = await inRounds(
    9,
    each((name, size) => pushOneRow(lab, name, size)),
  )
  const open = await inRounds(
    3,
    each((name) => lab.reload().then(() => lab.run((name) => bench.reopen('offshoot', name), name))),
  )
  return { update, push, open }
}

/** What ten times the rows, or the commits, costs. */
export async function scale(lab, report) {
  const sizes = { thousand: 1000, small: 100_000, large: 1_000_000 }
  const [load, memory] = [{}, {}]
  const remote = (name) => ({ url: `${lab.server.url}/${name}.git` })
  for (const [name, size] of Object.entries(sizes)) {
    await lab.profile.reopen()
    const before = await lab.memory()
    load[name] = await lab.run(({ name, size }) => bench.fill('offshoot', name, size), { name, size })
    await lab.run((name) => bench.stores[name].groupBy(), name)
    await lab.reload()
    memory[name] = { empty: before.now, ...(await lab.memory()) }
  }
  await lab.profile.reopen()
  for (const name of Object.keys(sizes))
    await lab.run((args) => bench.reopen('offshoot', args.name, args), { name, remote: remote(name) })
  const rows = await sideBySide(lab, sizes)
  const versus = (work, figures, name, other, most, unit?) =>
    report.ratio(
      `${work}, ${count(sizes[name])} rows`,
      figures[name],
      [`${count(sizes[other])} rows`, figures[other]],
      most,
      unit,
    )
  versus('One update', rows.update, 'small', 'thousand', 2)
  versus('One update', rows.update, 'large', 'small', 1.5)
  versus('Sync of one row', rows.push, 'large', 'small', 1.5)
  versus('Load', load, 'large', 'small', 12)
  versus('Reopen', rows.open, 'large', 'small', 12)
  const grown = Object.fromEntries(Object.entries(memory).map(([name, { peak, empty }]) => [name, peak - empty]))
  versus('Peak memory above an empty page', grown, 'large', 'small', 12, 'MB')
  report.amount('Peak memory of the whole tab, 1,000,000 rows', memory.large.peak, 1000, 'MB')

  await lab.reload()
  await published(lab, 'short', 100_000, 1000)
  await published(lab, 'long', 100_000, 10_000)
  const commits = await sideBySide(lab, { short: 100_000, long: 100_000 })
  for (const [work, figures, most] of [
    ['One update', commits.update, 1.5],
    ['Sync of one row', commits.push, 1.5],
    ['Reopen', commits.open, 12],
  ]) {
    report.ratio(`${work}, 10,000 commits`, figures.long, ['1,000 commits', figures.short], most)
  }
}
