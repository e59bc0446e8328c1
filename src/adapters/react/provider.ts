import { createContext, createElement, type ReactNode, useContext, useEffect, useMemo, useRef, useState } from 'react'
import type { Database } from '../../api/database.ts'
import { invalid, type OffshootError, toOffshootError } from '../../api/error.ts'
import type { Tables } from '../../api/records.ts'
import type { AutoSyncOptions, SyncStatus } from '../../api/sync.ts'

export interface OffshootProviderProps<S = Tables> {
  /** A handle, or the promise from `open()`. Leave it out where there is none, as on a server. */
  db?: Database<S> | Promise<Database<S>> | null
  /** Runs `db.autoSync()` while the provider is mounted, for `useSyncStatus` to report on. */
  autoSync?: boolean | AutoSyncOptions
  children?: ReactNode
}

interface Opened {
  readonly db?: Database
  readonly error?: OffshootError
}

const OpenedContext = createContext<Opened | undefined>(undefined)
const StatusContext = createContext<SyncStatus | undefined>(undefined)

/** Gives the components below it a database. It never closes that database. */
export function OffshootProvider<S = Tables>({ db, autoSync, children }: OffshootProviderProps<S>): ReactNode {
  const opened = useAwaited(db as OffshootProviderProps['db'])
  const status = useAutoSync(opened.db, autoSync)
  const inner = createElement(StatusContext.Provider, { value: status }, children)
  return createElement(OpenedContext.Provider, { value: opened }, inner)
}

export function useOpened(): Opened {
  const opened = useContext(OpenedContext)
  if (!opened) throw invalid("Offshoot's hooks need an <OffshootProvider> above them.")
  return opened
}

/** The provider's handle; undefined until it is open, and on a server. */
export function useDatabase<S = Tables>(): Database<S> | undefined {
  return useOpened().db as Database<S> | undefined
}

/** The last status of the provider's `autoSync`; undefined before the first, and when it is off. */
export function useSyncStatus(): SyncStatus | undefined {
  useOpened()
  return useContext(StatusContext)
}

function useAwaited(source: OffshootProviderProps['db']): Opened {
  const [settled, setSettled] = useState<Opened & { source: unknown }>()
  useEffect(() => {
    if (!source || !('then' in source)) return
    let current = true
    source.then(
      (db) => current && setSettled({ source, db }),
      (error) => current && setSettled({ source, error: toOffshootError(error, 'STORAGE') }),
    )
    return () => {
      current = false
    }
  }, [source])
  return useMemo(() => {
    if (source && !('then' in source)) return { db: source }
    return settled && settled.source === source ? settled : {}
  }, [source, settled])
}

function useAutoSync(db: Database | undefined, given: OffshootProviderProps['autoSync']): SyncStatus | undefined {
  const [last, setLast] = useState<{ db: Database; status: SyncStatus }>()
  const options = typeof given === 'object' ? given : {}
  const latest = useRef(options)
  useEffect(() => {
    latest.current = options
  })

  // Options written inline are new on each render, so only a change of their values starts the sync anew.
  const { signal } = options
  const settings = given ? JSON.stringify({ ...options, signal: undefined }) : undefined
  useEffect(() => {
    if (!db || !settings) return
    return db.autoSync({
      ...latest.current,
      signal,
      onProgress: (progress) => latest.current.onProgress?.(progress),
      onStatus(status) {
        setLast({ db, status })
        latest.current.onStatus?.(status)
      },
    })
  }, [db, settings, signal])
  return settings && last?.db === db ? last?.status : undefined
}
