import { expect, test } from 'vitest'
import manifest from '../../package.json'
import { createProgram } from '../../src/cli/program.ts'
import { commandIn, folder } from './command.ts'

const offshoot = commandIn(folder())
const withAllBelow = (command) => [command, ...command.commands.flatMap(withAllBelow)]

test('help names every command and shows examples, and misuse exits with 2', async () => {
  const help = await offshoot('--help')
  for (const command of createProgram().commands) expect(help).toMatch(new RegExp(`^  ${command.name()} `, 'm'))
  expect(await offshoot('help', 'find')).toMatch(/--exact.*--path.*Examples:\n {2}offshoot find /s)
  expect(await offshoot('--version')).toBe(`${manifest.version}\n`)
  expect(await offshoot.fails('INVALID', 'qurey')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Did you mean query'),
  })
  expect((await offshoot.fails('INVALID', 'log', '--limit', 'ten')).status).toBe(2)
})

test("every example in the help is one that the command's parser accepts", async () => {
  const examples = withAllBelow(createProgram()).flatMap((command) => {
    let help = ''
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp()
    const found = [...help.matchAll(/^ {2}offshoot (.*?)(?: [<>] .*)?$/gm)].map(([, example]) => example)
    expect(found, command.name()).not.toEqual([])
    return found
  })
  for (const example of examples) {
    const program = createProgram()
    let ran = false
    for (const command of withAllBelow(program).filter(({ commands }) => commands.length === 0)) {
      command.action(() => {
        ran = true
      })
    }
    const words = example.match(/"[^"]*"|'[^']*'|\S+/g).map((word) => word.replace(/^(["'])(.*)\1$/, '$2'))
    await program.parseAsync(words, { from: 'user' })
    expect(ran, example).toBe(true)
  }
})
