export const count = (n: number, noun: string): string => `${n.toLocaleString('en')} ${noun}${n === 1 ? '' : 's'}`

export const shortId = (commit: string): string => commit.slice(0, 7)

export const subjectOf = (message: string): string => message.split('\n', 1)[0] ?? ''

export const timeOf = (date: Date): string =>
  date.toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' })
