import { type Command, InvalidArgumentError, Option } from 'commander'

/** The flags that stand before or after any subcommand. */
export interface CommonFlags {
  readonly path?: string
  readonly branch?: string
  readonly tenant?: string
  readonly key?: string
  readonly github?: string
  readonly token?: string
  readonly progress?: boolean
}

/** Adds a subcommand. `usage` is its name and arguments, and each example is what follows `offshoot`. */
export function define(parent: Command, usage: string, summary: string, ...examples: string[]): Command {
  return withExamples(parent.command(usage).description(summary), ...examples)
}

/** Adds `list`, which also runs when no subcommand of `group` is named. */
export function defineList(group: Command, summary: string): Command {
  const list = group.command('list', { isDefault: true }).description(summary)
  return withExamples(list, group.name(), `${group.name()} list --format json`)
}

export function withExamples(command: Command, ...examples: string[]): Command {
  return command.addHelpText('after', ['\nExamples:', ...examples.map((example) => `  offshoot ${example}`)].join('\n'))
}

/** Makes commander's action of a function that takes all the flags, and then the arguments. */
export function action<F, A extends unknown[]>(run: (flags: F & CommonFlags, ...args: A) => Promise<void>) {
  return function (this: Command): Promise<void> {
    return run(this.optsWithGlobals() as F & CommonFlags, ...(this.processedArgs as A))
  }
}

export const choice = (flags: string, description: string, choices: readonly string[]): Option =>
  new Option(flags, description).choices(choices)

export function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text)
  throw new InvalidArgumentError('It must be a whole number.')
}

/** For a flag that may be repeated, or take several values with commas between them. */
export const commaList = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.split(',').flatMap((item) => item.trim() || []),
]
