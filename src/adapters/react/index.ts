'use client'

export { OffshootProvider, type OffshootProviderProps, useDatabase, useSyncStatus } from './provider.ts'
export { type QueryState, useQuery } from './use-query.ts'
