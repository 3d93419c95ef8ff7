import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect } from 'vitest';
import { newPage } from './browser.js';
import { dashboards } from './dashboards.js';
import { ROOT, serve } from './processes.js';

const FOLDER = join(ROOT, 'test/grafana');
let bundle;

function bundled() {
  if (!existsSync(join(FOLDER, 'node_modules'))) throw new Error('Run `npm ci` in test/grafana');
  return (bundle ??= build({
    absWorkingDir: FOLDER,
    entryPoints: ['page.ts'],
    bundle: true,
    write: false,
    outdir: 'out',
    logLevel: 'error',
    alias: {
      '@grafana/plugin-compat/datasources': './empty.cjs',
      'react-router-dom-v5-compat': 'react-router-dom',
    },
    define: { 'process.env.NODE_ENV': '"production"', global: 'globalThis' },
    banner: {
      js: 'globalThis.process = { env: {} }; globalThis.grafanaBootData = { settings: {}, user: {} };',
    },
    loader: { '.ttf': 'empty', '.svg': 'dataurl' },
  }));
}

/** A page of 1,400 px that shows our dashboards from a Prometheus, as Grafana's libraries draw them. */
export async function openGrafana(server) {
  const [script, style] = (await bundled()).outputFiles;
  const { url } = await serve(async (request, response) => {
    if (request.url === '/page.js')
      return response
        .writeHead(200, { 'content-type': 'text/javascript; charset=utf-8' })
        .end(script.contents);
    if (request.url.startsWith('/api/'))
      return response.end(await (await fetch(server.url + request.url)).text());
    response.end(
      request.url === '/'
        ? `<!doctype html><style>${style?.text} body { margin: 0 !important }</style><div id="root"></div><script src="/page.js"></script>`
        : '',
    );
  });
  const { page, errors } = await newPage({ viewport: { width: 1400, height: 1300 } });

  /** The range ends now. With `picture`, a screenshot is left in `reports/`. */
  return async function show(uid, variables = {}, { seconds = 300, picture } = {}) {
    await page.goto(url);
    const to = Math.floor(Date.now() / 1000);
    const dashboard = dashboards.find((one) => one.uid === `flagscope-${uid}`);
    const shown = await page.evaluate(
      (args) => globalThis.showDashboard(...args),
      [dashboard, variables, { from: to - seconds, to }],
    );
    await expect
      .poll(async () => errors[0] ?? (await page.locator('.panel').count()))
      .toBe(dashboard.panels.length);

    await page.waitForTimeout(300);
    if (picture) await page.locator('#root').screenshot({ path: `reports/${picture}.png` });
    const overflowing = await page.$$eval(
      '[role=grid]',
      (grids) => grids.filter((grid) => grid.scrollWidth > grid.clientWidth + 1).length,
    );
    return { ...shown, overflowing, errors };
  };
}
