import { execFile } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

async function compile(project: string): Promise<void> {
  try {
    await promisify(execFile)(process.execPath, [tsc, '-p', project]);
  } catch (error) {
    console.error((error as { stdout?: string }).stdout ?? error);
    process.exitCode = 1;
  }
}

/** The inspector's page as strings, so that it needs no file at run time and survives bundling. */
function writeInspectorAssets(): void {
  const folder = 'exporters/inspector';
  const bundle = (file: string): string =>
    buildSync({
      entryPoints: [`${folder}/page/${file}`],
      bundle: true,
      minify: true,
      write: false,
      target: 'es2022',
    }).outputFiles[0]!.text;
  const assets = Object.entries({
    script: `/* Includes uPlot. ${readFileSync('node_modules/uplot/LICENSE', 'utf8').replaceAll('\r', '')} */${bundle('main.ts')}`,
    style: bundle('style.css'),
    body: readFileSync(`${folder}/page/body.html`, 'utf8'),
  });
  for (const [format, prefix] of [
    ['esm', 'export const '],
    ['cjs', 'exports.'],
  ]) {
    writeFileSync(
      `dist/${format}/${folder}/assets.js`,
      assets.map(([name, text]) => `${prefix}${name} = ${JSON.stringify(text)};\n`).join(''),
    );
  }
}

rmSync('dist', { recursive: true, force: true });
await Promise.all([compile('tsconfig.json'), compile('tsconfig.cjs.json')]);
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs", "sideEffects": false }\n');
writeInspectorAssets();
