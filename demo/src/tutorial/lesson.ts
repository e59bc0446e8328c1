import type { Database } from 'offshoot'

export interface Stores {
  readonly db: Database
  /** A second device, for the lesson on sync. */
  readonly friend: Database
}

export interface LessonFile {
  readonly filepath: string
  readonly text: string
}

export interface Lesson {
  readonly id: string
  readonly label: string
  readonly title: string
  readonly text: string
  /** The lesson's own file. The body of `run` is shown from it, so the code on the page is the code that runs. */
  readonly source: string
  /** What the editor starts with. */
  readonly sql?: string
  /** For a lesson in which the reader edits a file, and no SQL. */
  readFile?(db: Database): Promise<LessonFile | undefined>
  readonly needsRemote?: boolean
  readonly timeSlider?: boolean
  run(input: Stores & LessonFile & { sql: string }): Promise<void>
  /** Asks the database. It gives what is still missing, or nothing once the goal is met. */
  check(stores: Stores): Promise<string | undefined>
  readonly success: string
}

export type Input = Parameters<Lesson['run']>[0]

export function codeOf({ source }: Lesson): string {
  const [, body = ''] = /^async function run\(.*\n([\s\S]*?)\n\}/m.exec(source.replaceAll('\r', '')) ?? []
  return body.replace(/^ {2}/gm, '')
}
