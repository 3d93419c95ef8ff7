import { createRequire } from 'node:module';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { buildSync } from 'esbuild';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import './dom.js';
import { ROOT, scratchFolder } from './processes.js';
import { gate, recordingLogger, webProvider } from './providers.js';

/** The tests of `flagscope/react`, on the React that is installed in `await folderOf(cleanUp)`. */
export function reactSuite(major, folderOf) {
  const cleanUps = [];
  const cleanUp = (step) => cleanUps.push(step);
  let m, h;
  beforeAll(async () => {
    const folder = await folderOf(cleanUp);
    const modules = [
      'react-dom/client',
      'react-dom/server',
      'flagscope/react',
      'flagscope/web',
      'flagscope/web/isolated',
    ];
    const contents = `module.exports = { React: require('react'), ${modules.map((name) => `...require('${name}')`).join()} }`;
    const alias = Object.fromEntries(
      ['react', 'react-dom'].map((name) => [name, join(folder, 'node_modules', name)]),
    );
    const outfile = join(scratchFolder(cleanUp), 'bundle.cjs');
    buildSync({
      stdin: { contents: contents.replace('react-dom/server', 'react-dom/server.node'), resolveDir: ROOT },
      bundle: true,
      platform: 'node',
      alias,
      outfile,
    });
    m = createRequire(outfile)(outfile);
    h = m.React.createElement;
    globalThis.IS_REACT_ACT_ENVIRONMENT = true;
    expect(m.React.version).toMatch(new RegExp(`^${major}\\.`));
  });
  afterAll(() => Promise.all(cleanUps.map((step) => step())));
  afterEach(() => m.React.act(() => m.OpenFeature.close()));

  const act = (work) => m.React.act(async () => void work());
  async function mount(element) {
    const container = globalThis.document.createElement('div');
    const root = m.createRoot(container);
    onTestFinished(() => act(() => root.unmount()));
    await act(() => root.render(element));
    return { text: () => container.textContent, render: (next) => act(() => root.render(next)) };
  }
  function evaluations(api = m.OpenFeature) {
    const seen = [];
    api.addHooks({
      finally: (_, { flagKey, value }) => void seen.push(`${flagKey}=${JSON.stringify(value)}`),
    });
    return seen;
  }
  const Flag = () => m.useFlag('k', 'default').value;
  const Suspending = () => m.useSuspenseFlag('k', 'default').value;
  const suspended = (props) =>
    h(m.OpenFeatureProvider, props, h(m.React.Suspense, { fallback: 'waiting' }, h(Suspending)));

  test('a component renders again only when its result changes, and a plain re-render is no evaluation', async () => {
    const flags = (size) => ({ size: { variants: { v: { size } }, defaultVariant: 'v' } });
    const provider = new m.InMemoryProvider(flags(1));
    m.OpenFeature.setProvider('shop', provider);
    const seen = evaluations();
    const Size = vi.fn(() => m.useFlag('size', { size: 0 }).value.size);
    const tree = () => h(m.OpenFeatureProvider, { domain: 'shop' }, h(Size));
    const view = await mount(tree());

    await view.render(tree());
    await act(() => m.OpenFeature.setProvider('other', webProvider('other')));
    expect([Size.mock.calls.length, seen.length]).toEqual([2, 1]);
    await act(() => provider.putConfiguration(flags(1)));
    expect([Size.mock.calls.length, seen.length]).toEqual([2, 2]);
    await act(() => provider.putConfiguration(flags(2)));
    expect([Size.mock.calls.length, view.text()]).toEqual([3, '2']);
  });

  test('it follows status, a login and a new provider, and evaluates nothing while reconciling', async () => {
    const login = gate();
    m.OpenFeature.setProvider(webProvider('p', { onContextChange: () => login.promise }), { user: 'guest' });
    const seen = evaluations();
    const view = await mount(h(() => `${m.useProviderStatus()} ${Flag()}`));
    await act(() => m.OpenFeature.setContext({ user: 'member' }));
    expect([view.text(), seen]).toEqual(['RECONCILING guest', ['k="guest"']]);
    await act(login.resolve);
    expect(view.text()).toBe('READY member');
    await act(() => m.OpenFeature.setProvider(webProvider('slow', { initialize: () => gate().promise })));
    expect(view.text()).toBe('NOT_READY default');
  });

  test("a domain's context is followed though the domain has no provider of its own", async () => {
    const view = await mount(
      h(
        m.OpenFeatureProvider,
        { client: m.OpenFeature.setProvider(webProvider('p')).getClient('shop') },
        h(Flag),
      ),
    );
    await act(() => m.OpenFeature.setContext('shop', { user: 'a' }));
    expect(view.text()).toBe('a');
  });

  test.each(['resolve', 'reject'])(
    'useSuspenseFlag waits for initialize to %s, and counts no failure meanwhile',
    async (outcome) => {
      const init = gate();
      m.OpenFeature.setLogger(recordingLogger()).setProvider(
        webProvider('p', { initialize: () => init.promise }),
        { user: 'a' },
      );
      const seen = evaluations();
      const view = await mount(suspended());
      expect([view.text(), seen]).toEqual(['waiting', []]);
      await act(init[outcome]);
      expect(view.text()).toBe('a');
    },
  );

  test('with no provider set, useSuspenseFlag gives the default at once, on the server too', async () => {
    expect((await mount(suspended())).text()).toBe('default');
    expect(m.renderToString(suspended())).toBe('<!--$-->default<!--/$-->');
  });

  test('useTrack keeps its identity and reaches the provider', async () => {
    const track = vi.fn();
    m.OpenFeature.setProvider(webProvider('p', { track }), { user: 'a' });
    const given = new Set();
    const Button = () => (given.add(m.useTrack().track), null);
    await (await mount(h(Button))).render(h(Button, { again: true }));
    for (const send of given) send('click', { value: 1 });
    expect(track.mock.calls).toEqual([['click', { user: 'a' }, { value: 1 }]]);
  });

  test("two concurrent server renders, each with an isolated instance, never see each other's user", async () => {
    const inits = [gate(), gate()];
    const pages = ['alice', 'bob'].map((user, i) => {
      const api = m
        .createIsolatedOpenFeatureAPI()
        .setProvider(webProvider('p', { initialize: () => inits[i].promise }), { user });
      const out = new PassThrough();
      const stream = m.renderToPipeableStream(h('p', null, suspended({ api })), {
        onAllReady: () => stream.pipe(out),
      });
      return text(out).then((html) => html.replace(/<!--.*?-->/g, ''));
    });
    await new Promise((resolve) => setTimeout(resolve, 10));
    inits[1].resolve();
    expect(await pages[1]).toBe('<p>bob</p>');
    inits[0].resolve();
    expect(await pages[0]).toBe('<p>alice</p>');
  });
}
