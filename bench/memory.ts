/** What the process keeps, on the heap and in typed arrays. It needs `--expose-gc`. */
export function megabytes(): number {
  gc!();
  gc!();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 1e6;
}
