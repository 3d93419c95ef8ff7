// The browser bundles that `npm run size` measures, and the budgets that a test holds ours to.
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';

/** In bytes. */
export interface Size {
  minified: number;
  gzipped: number;
}

export interface Bundle {
  name: string;
  source: string;
  /** Ours have one, a few percent above their size. docs/browser.md states it. */
  budget?: Size;
}

export const BUNDLES: readonly Bundle[] = [
  {
    name: 'flagscope/web, all of it',
    source: "export * from 'flagscope/web'",
    budget: { minified: 35_000, gzipped: 11_400 },
  },
  { name: '@openfeature/web-sdk, all of it', source: "export * from '@openfeature/web-sdk'" },
  {
    name: 'flagscope/web, OpenFeature alone',
    source: "export { OpenFeature } from 'flagscope/web'",
    budget: { minified: 21_000, gzipped: 7100 },
  },
  {
    name: '@openfeature/web-sdk, OpenFeature alone',
    source: "export { OpenFeature } from '@openfeature/web-sdk'",
  },
  {
    name: 'flagscope/react with its core, without React',
    source: "export * from 'flagscope/react'",
    budget: { minified: 23_000, gzipped: 7800 },
  },
  {
    name: 'TelemetryHook and otel(), with the OpenTelemetry API',
    source: "export { TelemetryHook } from 'flagscope/hooks'; export * from 'flagscope/otel'",
    budget: { minified: 89_000, gzipped: 31_200 },
  },
];

/** Bundled and minified by esbuild. */
export function sizeOf({ source }: Bundle): Size {
  const { outputFiles } = buildSync({
    stdin: { contents: source, resolveDir: fileURLToPath(new URL('..', import.meta.url)) },
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    external: ['react'],
    write: false,
  });
  const { contents } = outputFiles[0]!;
  return { minified: contents.length, gzipped: gzipSync(contents, { level: 9 }).length };
}
