import type { Scope } from '../api/connection.ts'
import { hasCode, type OffshootError } from '../api/error.ts'
import type { AutoSyncOptions, RemoteInfo, RemoteOptions } from '../api/sync.ts'
import type { CallValues } from './protocol.ts'
import { unpack } from './serialize.ts'
import { failedStatus } from './subscriptions.ts'
import { type Call, createCall, type Thread } from './thread.ts'

const MAIN: Scope = { branch: 'main', tenant: 'main' }

/** A call's scope and arguments, with its functions in place. */
function valuesOf({ serialized }: Call): CallValues {
  return unpack({ values: structuredClone(serialized.values), extras: serialized.extras }) as CallValues
}

/** The calls whose effect lives in the worker's memory: subscriptions, and the credentials of remotes and shares. */
export class Resubscriber {
  readonly #subscriptions = new Map<unknown, Call>()
  readonly #remotes = new Map<unknown, Call>()
  readonly #shares = new Map<unknown, Call>()

  get subscribed(): boolean {
    return this.#subscriptions.size > 0
  }

  /** Takes note of a call that succeeded, and returns the call whose functions are no longer needed. */
  record(call: Call): Call | undefined {
    const { feature, method, serialized } = call
    const [, key] = serialized.values
    if (feature === 'subscriptions') return replace(this.#subscriptions, key, method === 'stop' ? undefined : call)
    if (feature === 'remotes' || feature === 'shares') {
      const calls = feature === 'remotes' ? this.#remotes : this.#shares
      if (method === 'remove') return replace(calls, key, undefined)
      if (method === 'add' || (method === 'sync' && optionsOf(call)?.auth)) return replace(calls, key, call)
    }
    return call
  }

  /** `open()` sets the remote `origin` as this call would. */
  recordOrigin(options: RemoteOptions): void {
    this.record(createCall(MAIN, 'remotes', 'add', ['origin', options]))
  }

  /** The arguments for `shares.sync`. Adding a share again would fetch it, so its credentials go with each sync. */
  withShareAuth([name, options]: unknown[]): unknown[] {
    const known = this.#shares.get(name)
    const given = options as Partial<RemoteOptions> | undefined
    return [name, known ? { ...given, auth: given?.auth ?? optionsOf(known)?.auth } : options]
  }

  /** Sets it all up again in a new worker. */
  async restore(thread: Thread): Promise<void> {
    const stored = (await thread.send(createCall(MAIN, 'remotes', 'list', []))) as RemoteInfo[]
    for (const { name, corsProxy } of stored) {
      const call = this.#remotes.get(name)
      // Another tab may have pointed the remote elsewhere, and credentials must not follow it. The engine itself
      // refuses to add a remote again under another URL.
      if (!call || originOf(optionsOf(call)?.corsProxy) !== originOf(corsProxy)) continue
      await thread.send(call).catch((error) => {
        if (!hasCode(error, 'EXISTS')) throw error
      })
    }
    for (const call of this.#subscriptions.values()) {
      thread.send(call).catch((error) => thread.alive && fail(call, error))
    }
  }

  /** Tells the subscriptions that they have ended for good. */
  abandon(error: OffshootError): void {
    for (const call of this.#subscriptions.values()) fail(call, error)
    this.#subscriptions.clear()
  }
}

function replace(calls: Map<unknown, Call>, key: unknown, call: Call | undefined): Call | undefined {
  const previous = calls.get(key)
  if (call) calls.set(key, call)
  else calls.delete(key)
  return previous
}

function originOf(url: string | undefined): string | undefined {
  return url ? new URL(url, location.href).origin : undefined
}

function optionsOf(call: Call): Partial<RemoteOptions> | undefined {
  return valuesOf(call)[2] as Partial<RemoteOptions> | undefined
}

function fail(call: Call, error: OffshootError): void {
  const [{ branch }, , options, , , onError] = valuesOf(call)
  if (call.method === 'live') (onError as (error: OffshootError) => void)(error)
  if (call.method === 'autoSync') (options as AutoSyncOptions).onStatus?.(failedStatus(branch, error))
}
