import type { Database } from 'offshoot'
import { useCallback, useMemo, useState } from 'react'
import { useRead } from '../state/use-read.ts'

/** The branch and tenant that the workbench shows. */
export type Scope = ReturnType<typeof useScope>

async function readChoices(root: Database, wantedBranch: string, wantedTenant: string) {
  const branches = [...new Set(['main', ...(await root.branches.list()).map(({ name }) => name)])]
  const branch = branches.includes(wantedBranch) ? wantedBranch : 'main'
  const tenants = await root.branch(branch).tenants.list()
  return { branches, branch, tenants, tenant: tenants.find(({ name }) => name === wantedTenant) }
}

/** A choice that does not exist, such as a tenant of another branch, falls back to main. Keys stay in memory. */
export function useScope(root: Database) {
  const [wantedBranch, setBranch] = useState('main')
  const [wantedTenant, setTenant] = useState('main')
  const [keys, setKeys] = useState<ReadonlyMap<string, string | undefined>>(new Map())
  const { value, error } = useRead(
    useCallback(() => readChoices(root, wantedBranch, wantedTenant), [root, wantedBranch, wantedTenant]),
  )
  const { branch = 'main', branches = ['main'], tenants = [{ name: 'main', encrypted: false }] } = value ?? {}
  const { name: tenant = 'main', encrypted = false } = value?.tenant ?? {}
  const key = encrypted ? keys.get(tenant) : undefined
  const db = useMemo(() => root.branch(branch).tenant(tenant, { key }), [root, branch, tenant, key])
  return {
    db,
    error,
    branch,
    branches,
    tenant,
    tenants,
    locked: encrypted && key === undefined,
    setBranch,
    setTenant,
    setKey: (name: string, given: string | undefined) => setKeys((known) => new Map(known).set(name, given)),
  }
}
