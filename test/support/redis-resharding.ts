import { expect } from 'vitest';

const send = ({ client }, ...args) => client.sendCommand(args.map(String));

/** Begins to move each slot that has keys from one master to the other, by the commands of `redis-cli --cluster reshard`. */
export async function reshard(from, to) {
  const [fromId, toId] = await Promise.all([from, to].map((master) => send(master, 'CLUSTER', 'MYID')));
  // A master that takes a slot raises its epoch above those that it knows of, so both must be up to date.
  const epochs = async (master) =>
    String(await send(master, 'CLUSTER', 'NODES'))
      .trim()
      .split('\n')
      .map((line) => line.split(' ')[6])
      .sort()
      .join();
  await expect
    .poll(
      async () => {
        const [mine, theirs] = [await epochs(from), await epochs(to)];
        return mine === theirs && new Set(mine.split(',')).size === 2;
      },
      { interval: 20 },
    )
    .toBe(true);

  const keys = await from.client.keys('*');
  const slots = new Set(await Promise.all(keys.map((key) => send(from, 'CLUSTER', 'KEYSLOT', key))));
  const keysIn = (slot) => send(from, 'CLUSTER', 'GETKEYSINSLOT', slot, 100_000);
  const migrate = (key) => send(from, 'MIGRATE', '127.0.0.1', to.port, key, 0, 5000);
  async function open(slot) {
    await send(to, 'CLUSTER', 'SETSLOT', slot, 'IMPORTING', fromId);
    await send(from, 'CLUSTER', 'SETSLOT', slot, 'MIGRATING', toId);
  }
  async function close(slot) {
    for (const key of await keysIn(slot)) await migrate(key);
    for (const master of [to, from]) await send(master, 'CLUSTER', 'SETSLOT', slot, 'NODE', toId);
  }
  return {
    /** Leaves every slot half moved, with the keys that `isMoved` picks on the new master. */
    async hold(isMoved = () => false) {
      await Promise.all([...slots].map(open));
      await Promise.all(keys.sort().filter(isMoved).map(migrate));
    },
    finish: () => Promise.all([...slots].map(close)),
    /** One slot and one key at a time. */
    async run() {
      for (const slot of slots) await open(slot).then(() => close(slot));
    },
  };
}
