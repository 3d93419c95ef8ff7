// The size of each browser entry point, bundled and minified by esbuild, beside the official web SDK's.
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';

const BUNDLES = {
  'flagscope/web, all of it': "export * from 'flagscope/web'",
  '@openfeature/web-sdk, all of it': "export * from '@openfeature/web-sdk'",
  'flagscope/web, OpenFeature alone': "export { OpenFeature } from 'flagscope/web'",
  '@openfeature/web-sdk, OpenFeature alone': "export { OpenFeature } from '@openfeature/web-sdk'",
  'flagscope/react with its core, without React': "export * from 'flagscope/react'",
  'TelemetryHook and otel(), with the OpenTelemetry API':
    "export { TelemetryHook } from 'flagscope/hooks'; export * from 'flagscope/otel'",
};

console.log('| Bundle | Minified | Gzipped |\n| --- | --- | --- |');
for (const [name, contents] of Object.entries(BUNDLES)) {
  const options = {
    bundle: true,
    minify: true,
    format: 'esm' as const,
    target: 'es2022',
    external: ['react'],
  };
  const [bundle] = buildSync({ ...options, stdin: { contents, resolveDir: '.' }, write: false }).outputFiles;
  const sizes = [bundle!.contents, gzipSync(bundle!.contents, { level: 9 })].map(({ length }) =>
    length.toLocaleString('en'),
  );
  console.log(`| ${name} | ${sizes.join(' | ')} |`);
}
