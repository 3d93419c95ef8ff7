/** One value for the whole process, shared by the ESM and CommonJS builds and by other installed copies. */
export function processWide<T>(name: string, create: () => T): T {
  const slots = globalThis as Record<symbol, T | undefined>;
  return (slots[Symbol.for(`flagscope/${name}`)] ??= create());
}
