import type { Command } from 'commander'
import { invalid } from '../../api/error.ts'
import type { Tenants } from '../../api/tenants.ts'
import { action, type CommonFlags, define, defineList } from '../command.ts'
import { type FormatFlags, printRows, rowFormats } from '../output/formats.ts'
import { print } from '../output/terminal.ts'
import { withRepository } from '../repository.ts'
import { fromEnvironment, tenantKey } from '../secrets.ts'

export function addTenants(program: Command): void {
  const tenant = define(program, 'tenant', 'list and manage tenants', 'tenant', 'tenant create acme --key "$KEY"')

  defineList(tenant, 'list the tenants')
    .addOption(rowFormats())
    .action(onTenants(async (tenants, flags: FormatFlags) => printRows(flags, await tenants.list())))

  define(
    tenant,
    'create <name>',
    'add a tenant, encrypted if there is a key',
    'tenant create acme --key "$KEY"',
  ).action(
    onTenants(async (tenants, flags, name: string) => {
      const key = tenantKey(flags)
      await tenants.create(name, { key })
      print(`Created the ${key === undefined ? '' : 'encrypted '}tenant ${name}.`)
    }),
  )

  define(tenant, 'rename <from> <to>', 'rename a tenant', 'tenant rename acme acme-ltd').action(
    onTenants(async (tenants, _, from: string, to: string) => {
      await tenants.rename(from, to)
      print(`Renamed the tenant ${from} to ${to}.`)
    }),
  )

  define(
    tenant,
    'copy <from> <to>',
    "copy a tenant; a key encrypts a plain one's copy",
    'tenant copy main demo',
  ).action(
    onTenants(async (tenants, flags, from: string, to: string) => {
      await tenants.copy(from, to, { key: tenantKey(flags) })
      print(`Copied the tenant ${from} to ${to}.`)
    }),
  )

  define(tenant, 'delete <name>', 'delete a tenant; history keeps its data', 'tenant delete demo').action(
    onTenants(async (tenants, _, name: string) => {
      await tenants.delete(name)
      print(`Deleted the tenant ${name}.`)
    }),
  )

  define(
    tenant,
    'rotate-key <name>',
    'encrypt a tenant with another key',
    'tenant rotate-key acme --key "$OLD" --new-key "$NEW"',
  )
    .option('--new-key <key>', 'the new key (or OFFSHOOT_NEW_KEY)')
    .action(
      onTenants(async (tenants, flags: CommonFlags & { newKey?: string }, name: string) => {
        const [oldKey, newKey] = [tenantKey(flags), flags.newKey ?? fromEnvironment('OFFSHOOT_NEW_KEY')]
        if (oldKey === undefined || newKey === undefined) {
          throw invalid('Give the present key with --key, and the next with --new-key.')
        }
        await tenants.rotateKey(name, oldKey, newKey)
        print(`Changed the key of the tenant ${name}.`)
      }),
    )
}

/** Here the key is that of the tenant in the arguments, so the handle does not get it. */
function onTenants<F, A extends unknown[]>(
  run: (tenants: Tenants, flags: F & CommonFlags, ...args: A) => Promise<void>,
) {
  return action((flags: F & CommonFlags, ...args: A) =>
    withRepository({ ...flags, tenant: undefined, key: undefined }, ({ db }) => run(db.tenants, flags, ...args)),
  )
}
