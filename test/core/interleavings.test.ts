import fc from 'fast-check';
import { ErrorCode, MultiProvider } from 'flagscope';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { expect, test } from 'vitest';
import { propertyRuns } from '../support/hostile.js';
import { coded, named, recordingLogger, settle } from '../support/providers.js';

const domain = fc.constantFrom(undefined, 'a', 'b');
const index = fc.nat(4);
const step = fc.oneof(
  { weight: 3, arbitrary: fc.record({ kind: fc.constant('set'), domain, index }) },
  { weight: 3, arbitrary: fc.record({ kind: fc.constant('evaluate'), domain }) },
  {
    weight: 4,
    arbitrary: fc.record({
      kind: fc.constant('resume'),
      index: fc.nat(),
      fails: fc.constantFrom('', '', 'EPIPE', 'PROVIDER_FATAL'),
    }),
  },
  fc.record({
    kind: fc.constant('emit'),
    index,
    event: fc.constantFrom('READY', 'ERROR', 'STALE', 'CONFIGURATION_CHANGED'),
  }),
  fc.record({ kind: fc.constant('close') }),
);

test('no interleaving of set, replace, emit, evaluate and close breaks an evaluation or a lifecycle', async () => {
  const property = fc.asyncProperty(fc.array(step, { maxLength: 50, size: 'max' }), async (steps) => {
    // Every async step waits here until a `resume` picks it.
    const waiting = [];
    const pause = () =>
      new Promise((resolve, reject) => waiting.push((code) => (code ? reject(coded(code)) : resolve())));
    const histories = ['', '', '', ''];
    const plain = histories.map((_, i) => {
      const note = (letter) => () => ((histories[i] += letter), pause());
      return named(`p${i}`, { initialize: note('i'), onClose: note('c') }, () =>
        pause().then(() => ({ value: `p${i}` })),
      );
    });
    const providers = [...plain, new MultiProvider([{ provider: plain[0] }, { provider: plain[3] }])];
    const api = createIsolatedOpenFeatureAPI();
    const evaluations = [];
    let unsettled = 0;
    const follow = (promise) => (unsettled++, promise.finally(() => unsettled--));

    for (const { kind, domain, index, event, fails } of [...steps, { kind: 'close' }]) {
      api.setLogger(recordingLogger());
      if (kind === 'set') api.setProvider(domain, providers[index]);
      if (kind === 'emit') providers[index].events.emit(`PROVIDER_${event}`);
      if (kind === 'close') follow(api.close());
      if (kind === 'resume') {
        waiting.splice(index % (waiting.length || 1), 1)[0]?.(fails);
        await settle();
      }
      if (kind === 'evaluate') {
        const names = new Set([api.getProviderMetadata(domain).name]);
        const look = ({ providerMetadata }) => void names.add(providerMetadata.name);
        const hooks = [{ before: pause }, { before: look, after: look, error: look, finally: look }];
        evaluations.push(
          follow(api.getClient(domain).getStringDetails('k', 'default', {}, { hooks })).then((details) => ({
            names,
            details,
          })),
        );
      }
    }
    do {
      waiting.splice(0).forEach((resume) => resume());
      await settle();
    } while (waiting.length);

    expect(unsettled).toBe(0);
    for (const { names, details } of await Promise.all(evaluations)) {
      const [name, ...others] = names;
      expect(others).toEqual([]);
      expect(details.value).toMatch(
        details.errorCode ? 'default' : name === 'MultiProvider' ? /p[03]/ : name,
      );
      expect([undefined, ...Object.values(ErrorCode)]).toContain(details.errorCode);
    }
    for (const history of histories) expect(history).toMatch(/^(ic)*$/);
  });
  await fc.assert(property, propertyRuns(1000));
});
