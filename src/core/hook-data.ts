/** One hook's own storage for one evaluation. */
export interface HookData<Data = Record<string, unknown>> {
  set<K extends keyof Data>(key: K, value: Data[K]): void;
  set(key: string, value: unknown): void;
  get<K extends keyof Data>(key: K): Data[K] | undefined;
  get(key: string): unknown;
  has(key: keyof Data | string): boolean;
  delete(key: keyof Data | string): boolean;
  clear(): void;
}

/** Hook data in a map, which is made when the first entry is set. */
export class MapHookData<Data = Record<string, unknown>> implements HookData<Data> {
  #entries: Map<unknown, unknown> | undefined;

  set<K extends keyof Data>(key: K, value: Data[K]): void;
  set(key: string, value: unknown): void;
  set(key: unknown, value: unknown): void {
    (this.#entries ??= new Map()).set(key, value);
  }

  get<K extends keyof Data>(key: K): Data[K] | undefined;
  get(key: string): unknown;
  get(key: unknown): unknown {
    return this.#entries?.get(key);
  }

  has(key: keyof Data | string): boolean {
    return !!this.#entries?.has(key);
  }

  delete(key: keyof Data | string): boolean {
    return !!this.#entries?.delete(key);
  }

  clear(): void {
    this.#entries = undefined;
  }
}
