import type { Conflict } from '../api/merging.ts'
import type { Row } from '../api/sql.ts'
import { digest } from '../git/repo/names.ts'
import type { Side } from './sides.ts'

/** How the user settled a conflict. `seen` is our row at that time, so that later writes to it can be told. */
export type Decision = Side | { readonly row: Row | null; readonly seen: Row | null }

export interface Finding extends Omit<Conflict, 'id' | 'resolved'> {
  /** What makes it this conflict and no other. If that changes, an earlier decision no longer applies. */
  readonly subject: string
  /** What the merge has kept, asked for at its end. */
  readonly outcome: () => Row | null
  /** Set if it only follows from how another conflict was settled, and so needs no decision. */
  readonly consequence?: boolean
}

/** The conflicts of one merge, and the decisions that were made on them. */
export class ConflictLog {
  /** Why a decision could not be carried out, by conflict id. */
  readonly refused: Map<string, string>
  readonly #whole: ConflictLog | undefined
  readonly #manual: boolean
  readonly #decisions: ReadonlyMap<string, Decision>
  readonly #findings = new Map<string, Finding>()

  /** Under `manual`, every conflict needs a decision. One of the schema always does. */
  constructor(manual: boolean, decisions: ReadonlyMap<string, Decision> = new Map(), whole?: ConflictLog) {
    this.refused = whole?.refused ?? new Map()
    this.#whole = whole
    this.#manual = manual
    this.#decisions = decisions
  }

  static idOf({ tenant, kind, subject }: Pick<Finding, 'tenant' | 'kind' | 'subject'>): string {
    return digest(JSON.stringify([tenant, kind, subject]), 16)
  }

  /** The log of one commit in a merge that makes several. What it records, this one has too. */
  part(): ConflictLog {
    return new ConflictLog(this.#manual, this.#decisions, this)
  }

  decision(id: string): Decision | undefined {
    return this.#decisions.get(id)
  }

  /** Records a conflict, and returns its id. */
  raise(finding: Finding): string {
    const id = ConflictLog.idOf(finding)
    if (!this.#findings.has(id)) this.#findings.set(id, finding)
    this.#whole?.raise(finding)
    return id
  }

  /** Records a conflict, and returns the user's decision on it, if there is one. */
  ask(finding: Finding): Decision | undefined {
    return this.decision(this.raise(finding))
  }

  /** Whether some conflict still waits for a decision. */
  get blocked(): boolean {
    return [...this.#findings].some(([id, finding]) => this.#isOpen(id, finding))
  }

  /** Those that need a decision, with or without one yet. */
  get decidable(): Conflict[] {
    return [...this.#findings].flatMap(([id, finding]) =>
      this.#needsDecision(finding) ? this.#conflict(id, finding) : [],
    )
  }

  get all(): Conflict[] {
    return Array.from(this.#findings, ([id, finding]) => this.#conflict(id, finding))
  }

  #needsDecision({ kind, consequence }: Finding): boolean {
    return kind === 'schema' || (this.#manual && !consequence)
  }

  #isOpen(id: string, finding: Finding): boolean {
    return this.#needsDecision(finding) && (!this.#decisions.has(id) || this.refused.has(id))
  }

  #conflict(id: string, finding: Finding): Conflict {
    const { kind, tenant, table, key, columns, base, ours, theirs, outcome } = finding
    const conflict = { id, kind, tenant, table, key, columns, base, ours, theirs }
    return this.#isOpen(id, finding) ? conflict : { ...conflict, resolved: outcome() }
  }
}
