import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { buildRelease } from '../../scripts/release.js';
import { ROOT } from '../support/processes.js';

test.each([
  "export * from 'flagscope/web'",
  "export { OpenFeature } from 'flagscope/web'",
  "export * from 'flagscope/react'",
])('a bundle is no larger than that of the release, minified or gzipped: %s', (contents) => {
  const options = { bundle: true, minify: true, format: 'esm', target: 'es2022', external: ['react'] };
  const [now, released] = [ROOT, buildRelease()].map(
    (resolveDir) =>
      buildSync({ ...options, stdin: { contents, resolveDir }, write: false }).outputFiles[0].contents,
  );
  expect(now.length).toBeLessThanOrEqual(released.length);
  expect(gzipSync(now).length).toBeLessThanOrEqual(gzipSync(released).length);
});
