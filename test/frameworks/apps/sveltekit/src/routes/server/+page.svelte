<script>
// biome-ignore lint/correctness/noUnusedVariables: the markup uses it
const { data } = $props();
</script>

<output>{data.text}</output>
