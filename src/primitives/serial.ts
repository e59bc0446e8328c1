/** Runs work one piece at a time, in the order it was asked for. */
export class Serial {
  #last: Promise<unknown> = Promise.resolve()

  run<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#last.then(work)
    this.#last = result.catch(() => {})
    return result
  }

  /** Resolves once all that was asked for so far has ended. */
  async drained(): Promise<void> {
    await this.#last
  }
}
