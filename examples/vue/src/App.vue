<script setup>
import { useQuery } from 'offshoot/vue'
import { ref } from 'vue'
import { opening } from './db.js'

const [text, filter, url, status] = [ref(''), ref(''), ref(''), ref('')]
const { rows, error } = useQuery('SELECT * FROM notes WHERE instr(text, ?) ORDER BY id', () => [filter.value], {
  keepPrevious: true,
})

async function sync() {
  const db = await opening
  await db.remotes.add('origin', { url: url.value })
  return `Synced: ${(await db.sync()).status}`
}

async function download() {
  const db = await opening
  const href = URL.createObjectURL(new Blob([await db.export({ format: 'csv' })]))
  Object.assign(document.createElement('a'), { href, download: 'notes.csv' }).click()
  return 'Exported'
}

async function add() {
  const db = await opening
  await db.insert('notes', { text: text.value })
  text.value = ''
  return ''
}

async function edit(id, event) {
  const db = await opening
  await db.update('notes', id, { text: event.target.value })
  return ''
}

async function report(work) {
  status.value = await work.catch((error) => error.message)
}
</script>

<template>
  <form @submit.prevent="report(add())">
    <input v-model="text" aria-label="New note" placeholder="New note" required />
    <button type="submit">Add</button>
  </form>
  <input v-model="filter" aria-label="Filter" placeholder="Filter" />
  <ul>
    <li v-for="note in rows" :key="note.id" v-memo="[note]">
      <input aria-label="Note" :value="note.text" @change="report(edit(note.id, $event))" />
    </li>
  </ul>
  <form @submit.prevent="report(sync())">
    <input v-model="url" aria-label="Git remote" placeholder="Git remote" required />
    <button type="submit">Sync</button>
  </form>
  <button type="button" @click="report(download())">Export</button>
  <output>{{ error?.message ?? status }}</output>
</template>
