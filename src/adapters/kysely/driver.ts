import { CompiledQuery, type Driver } from 'kysely'
import { OffshootConnection, type Target } from './connection.ts'

/** Offshoot orders calls and transactions itself, so connections cost nothing and need no pool. */
export class OffshootDriver implements Driver {
  readonly #db: Target | Promise<Target>

  constructor(db: Target | Promise<Target>) {
    this.#db = db
  }

  async init(): Promise<void> {
    await this.#db
  }

  async acquireConnection(): Promise<OffshootConnection> {
    return new OffshootConnection(await this.#db)
  }

  beginTransaction(connection: OffshootConnection): Promise<void> {
    return connection.begin()
  }

  commitTransaction(connection: OffshootConnection): Promise<void> {
    return connection.end('commit')
  }

  rollbackTransaction(connection: OffshootConnection): Promise<void> {
    return connection.end('rollback')
  }

  savepoint(connection: OffshootConnection, name: string): Promise<void> {
    return onSavepoint(connection, 'SAVEPOINT', name)
  }

  rollbackToSavepoint(connection: OffshootConnection, name: string): Promise<void> {
    return onSavepoint(connection, 'ROLLBACK TO', name)
  }

  releaseSavepoint(connection: OffshootConnection, name: string): Promise<void> {
    return onSavepoint(connection, 'RELEASE', name)
  }

  releaseConnection(connection: OffshootConnection): Promise<void> {
    return connection.end('rollback')
  }

  /** The database belongs to whoever opened it, and stays open. */
  async destroy(): Promise<void> {}
}

async function onSavepoint(connection: OffshootConnection, command: string, name: string): Promise<void> {
  await connection.executeQuery(CompiledQuery.raw(`${command} "${name.replaceAll('"', '""')}"`))
}
