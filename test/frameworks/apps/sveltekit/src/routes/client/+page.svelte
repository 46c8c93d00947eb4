<script>
import { onMount } from 'svelte';
import { visit } from '../../visit.js';

// biome-ignore lint/correctness/noUnusedVariables: the markup uses it
let text = $state('loading');
onMount(async () => {
  text = await visit('idb:app');
});
</script>

<output>{text}</output>
