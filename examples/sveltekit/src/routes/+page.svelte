<script>
import { useDatabase, useQuery } from 'offshoot/svelte'

let text = $state('')
let filter = $state('')
let url = $state('')
let status = $state('')
const db = useDatabase()
const notes = useQuery('SELECT * FROM notes WHERE instr(text, ?) ORDER BY id', () => [filter], { keepPrevious: true })

async function sync() {
  await $db.remotes.add('origin', { url })
  return `Synced: ${(await $db.sync()).status}`
}

async function download() {
  const href = URL.createObjectURL(new Blob([await $db.export({ format: 'csv' })]))
  Object.assign(document.createElement('a'), { href, download: 'notes.csv' }).click()
  return 'Exported'
}

async function add() {
  await $db.insert('notes', { text })
  text = ''
  return ''
}

async function edit(id, event) {
  await $db.update('notes', id, { text: event.target.value })
  return ''
}

async function report(work) {
  status = await work.catch((error) => error.message)
}

const submit = (action) => (event) => {
  event.preventDefault()
  report(action())
}
</script>

{#if $db}
  <form onsubmit={submit(add)}>
    <input bind:value={text} aria-label="New note" placeholder="New note" required />
    <button type="submit">Add</button>
  </form>
  <input bind:value={filter} aria-label="Filter" placeholder="Filter" />
  <ul>
    {#each $notes.rows as note (note.id)}
      <li><input aria-label="Note" value={note.text} onchange={(event) => report(edit(note.id, event))} /></li>
    {/each}
  </ul>
  <form onsubmit={submit(sync)}>
    <input bind:value={url} aria-label="Git remote" placeholder="Git remote" required />
    <button type="submit">Sync</button>
  </form>
  <button type="button" onclick={() => report(download())}>Export</button>
  <output>{status}</output>
{:else}
  <p>{$notes.error?.message ?? 'Opening…'}</p>
{/if}
