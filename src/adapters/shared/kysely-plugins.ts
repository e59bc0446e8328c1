export interface Executable<R> {
  execute(): Promise<R[]>
}

interface Plugin {
  transformQuery(args: { node: object }): object
  transformResult(args: { result: unknown }): Promise<unknown>
}

/** By the root node of a query: its rows, which the dialect takes from here instead of running it. */
export const answers = new WeakMap<object, unknown[]>()

/**
 * Passes the rows of a live query through Kysely's plugins, such as the one that puts names in camel case. Only
 * `execute()` runs those, so the query is executed with its answer laid ready.
 */
export async function throughPlugins<R>(query: Executable<R>, rows: R[]): Promise<R[]> {
  let root = {}
  const answered = (query as { withPlugin?(plugin: Plugin): Executable<R> }).withPlugin?.({
    transformQuery({ node }) {
      root = { ...node }
      answers.set(root, rows)
      return root
    },
    transformResult: async ({ result }) => result,
  })
  const transformed = await answered?.execute()
  // A Kysely that only builds queries, on a dummy driver, has left the answer where it was.
  return transformed && !answers.has(root) ? transformed : rows
}
