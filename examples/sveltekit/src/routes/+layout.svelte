<script>
import { provideDatabase } from 'offshoot/svelte'
import { opening } from '$lib/db.js'

const { children } = $props()
provideDatabase(opening)
</script>

{@render children()}
