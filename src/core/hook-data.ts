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

/** Most hooks store one entry or none, so the first lives in fields and only a second costs a map. */
export class MapHookData<Data = Record<string, unknown>> implements HookData<Data> {
  #firstKey: unknown = undefined;
  #firstValue: unknown = undefined;
  #others: Map<unknown, unknown> | undefined = undefined;

  set<K extends keyof Data>(key: K, value: Data[K]): void;
  set(key: string, value: unknown): void;
  set(key: unknown, value: unknown): void {
    if (key === this.#firstKey || (this.#firstKey === undefined && !this.#others)) {
      this.#firstKey = key;
      this.#firstValue = value;
    } else {
      (this.#others ??= new Map()).set(key, value);
    }
  }

  get<K extends keyof Data>(key: K): Data[K] | undefined;
  get(key: string): unknown;
  get(key: unknown): unknown {
    return key === this.#firstKey ? this.#firstValue : this.#others?.get(key);
  }

  has(key: keyof Data | string): boolean {
    return key === this.#firstKey || !!this.#others?.has(key);
  }

  delete(key: keyof Data | string): boolean {
    if (key !== this.#firstKey) return !!this.#others?.delete(key);
    this.#firstKey = this.#firstValue = undefined;
    return true;
  }

  clear(): void {
    this.#firstKey = this.#firstValue = this.#others = undefined;
  }
}
