// The size of each browser bundle beside its budget, as the table of docs/browser.md.
import { BUNDLES, sizeOf, type Size } from './bundles.js';

const cellsOf = (size: Size | undefined): string[] =>
  [size?.minified, size?.gzipped].map((bytes) => bytes?.toLocaleString('en') ?? '');

console.log('| Bundle | Minified | Gzipped | Budget, minified | Budget, gzipped |');
console.log('| --- | --- | --- | --- | --- |');
for (const bundle of BUNDLES)
  console.log(`| ${[bundle.name, ...cellsOf(sizeOf(bundle)), ...cellsOf(bundle.budget)].join(' | ')} |`);
