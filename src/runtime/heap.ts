/**
 * Restores a binary min-heap after its top item has grown. If `stays` is false, it removes the top item instead. A
 * sorted array is a valid heap to start from.
 */
export function replaceLeast<Item>(heap: Item[], stays: boolean, compare: (a: Item, b: Item) => number): void {
  const sinking = stays ? heap[0] : (heap.pop() as Item);
  if (heap.length === 0) return;
  let at = 0;
  for (let child = 1; child < heap.length; child = 2 * at + 1) {
    if (child + 1 < heap.length && compare(heap[child + 1], heap[child]) < 0) child++;
    if (compare(sinking, heap[child]) < 0) break;
    heap[at] = heap[child];
    at = child;
  }
  heap[at] = sinking;
}
