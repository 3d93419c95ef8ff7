/** Called after the method. If it returns a promise, the method's result waits for that too. */
export type Watcher = (self: unknown, args: unknown[]) => Promise<unknown> | void;

type Method = (this: unknown, ...args: unknown[]) => unknown;

interface Watch {
  readonly watchers: Set<Watcher>;
  readonly restore: () => void;
}

// On the wrapper itself, so that every hook and every copy of the package shares one wrapper.
const WATCH = Symbol.for('flagscope/watch');

function wrap(target: Record<string, unknown>, name: string): Watch {
  const original = target[name] as Method;
  const descriptor = Object.getOwnPropertyDescriptor(target, name);
  const watch: Watch = {
    watchers: new Set(),
    restore() {
      // If someone else has wrapped our wrapper, it stays in place and only passes calls on.
      if (target[name] !== wrapper) return;
      if (descriptor) Object.defineProperty(target, name, descriptor);
      else delete target[name];
    },
  };
  function wrapper(this: unknown, ...args: unknown[]): unknown {
    let result = original.apply(this, args);
    for (const watcher of watch.watchers) {
      const added = watcher(this, args);
      if (added) result = Promise.all([result, added]).then(([value]) => value);
    }
    return result;
  }
  Object.defineProperty(target, name, {
    value: Object.assign(wrapper, { [WATCH]: watch }),
    writable: true,
    configurable: true,
  });
  return watch;
}

/** Watches calls of a public method. When the last watcher stops, the method is as it was. */
export function watchMethod(target: object, name: string, watcher: Watcher): () => void {
  const holder = target as Record<string, { [WATCH]?: Watch }>;
  const { watchers, restore } = holder[name]![WATCH] ?? wrap(holder, name);
  watchers.add(watcher);
  return () => {
    if (watchers.delete(watcher) && !watchers.size) restore();
  };
}
