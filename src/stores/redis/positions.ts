/** Groups the indexes of items by key, so that a group's answers can be put back in order. */
export function positionsBy<Item>(
  items: readonly Item[],
  keyOf: (item: Item) => string,
): Map<string, number[]> {
  const positions = new Map<string, number[]>();
  for (const [i, item] of items.entries()) {
    const key = keyOf(item);
    if (!positions.get(key)?.push(i)) positions.set(key, [i]);
  }
  return positions;
}
