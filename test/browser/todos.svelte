<script>
import { liveStore } from 'genmai/svelte';

const { db } = $props();
let owner = $state('a');
// biome-ignore lint/correctness/noUnusedVariables: the markup uses it, as $todos
const todos = $derived(liveStore(db.collection('todo').find({ owner })));
</script>

<button type="button" onclick={() => (owner = 'b')}>
  {$todos.loading ? 'loading' : $todos.rows.map((row) => row.text).join()}
</button>
