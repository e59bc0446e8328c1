'use client'

export type { Query, QueryState, UseQueryOptions } from '../shared/live-query.ts'
export { OffshootProvider, type OffshootProviderProps, useDatabase, useSyncStatus } from './provider.ts'
export { type FieldState, useField } from './use-field.ts'
export { useQuery } from './use-query.ts'
