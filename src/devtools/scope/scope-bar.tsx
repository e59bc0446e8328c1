import { DialogButton } from '../ui/dialog-button.tsx'
import { Field } from '../ui/field.tsx'
import type { Fields } from '../ui/form.tsx'
import { Select } from '../ui/select.tsx'
import type { Scope } from './use-scope.ts'

export function ScopeBar({ scope }: { scope: Scope }) {
  async function createBranch(fields: Fields) {
    await scope.db.branches.create(fields('name'))
    scope.setBranch(fields('name'))
  }

  async function createTenant(fields: Fields) {
    const key = fields('key') || undefined
    await scope.db.tenant('main').tenants.create(fields('name'), { key })
    scope.setKey(fields('name'), key)
    scope.setTenant(fields('name'))
  }

  const tenants = scope.tenants.map(({ name, encrypted }) => ({
    value: name,
    label: encrypted ? `${name} (encrypted)` : name,
  }))
  return (
    <div className="scope-bar">
      <Select
        label="Branch"
        value={scope.branch}
        options={scope.branches.map((value) => ({ value }))}
        onChange={scope.setBranch}
      />
      <DialogButton label="New branch" kind="quiet" confirm="Create" onSubmit={createBranch}>
        <Field label="Name" name="name" required hint={`It starts from ${scope.branch}. No data is copied.`} />
      </DialogButton>
      <Select label="Tenant" value={scope.tenant} options={tenants} onChange={scope.setTenant} />
      <DialogButton label="New tenant" kind="quiet" confirm="Create" onSubmit={createTenant}>
        <Field label="Name" name="name" required hint="A tenant has the same tables, and rows of its own." />
        <Field
          label="Key (optional)"
          name="key"
          type="password"
          hint="Encrypts its rows. The key is never stored, so keep it safe."
        />
      </DialogButton>
    </div>
  )
}
