import type { Database, TenantKey } from 'offshoot'
import { useCallback, useMemo, useState } from 'react'
import { reach } from '../../mount/store-calls.ts'
import { useRead } from '../state/use-read.ts'

/** The branch and tenant that the inspector shows. */
export type Scope = ReturnType<typeof useScope>

async function readChoices(root: Database, wantedBranch: string, wantedTenant: string) {
  const branches = [...new Set(['main', ...(await root.branches.list()).map(({ name }) => name)])]
  const branch = branches.includes(wantedBranch) ? wantedBranch : 'main'
  const tenants = await root.branch(branch).tenant('main').tenants.list()
  return { branches, branch, tenants, tenant: tenants.find(({ name }) => name === wantedTenant) }
}

/** It starts where the handle is. A choice that does not exist, such as a tenant of another branch, falls back to main. Keys stay in memory. */
export function useScope(root: Database) {
  const own = reach(root, 'The inspector').scope
  const [wantedBranch, setBranch] = useState(own.branch)
  const [wantedTenant, setTenant] = useState(own.tenant)
  const [keys, setKeys] = useState<ReadonlyMap<string, TenantKey | undefined>>(new Map([[own.tenant, own.key]]))
  const { value, error } = useRead(
    useCallback(() => readChoices(root, wantedBranch, wantedTenant), [root, wantedBranch, wantedTenant]),
  )
  const first = { name: own.tenant, encrypted: own.key !== undefined }
  const { branch = own.branch, branches = [own.branch], tenants = [first] } = value ?? {}
  const { name: tenant = 'main', encrypted = false } = value ? (value.tenant ?? {}) : first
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
