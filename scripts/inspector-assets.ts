import { readFileSync } from 'node:fs';
import { buildSync } from 'esbuild';

const PAGE = 'exporters/inspector/page';

function minified(file: string): string {
  const options = { bundle: true, minify: true, target: 'es2022' };
  return buildSync({ ...options, entryPoints: [`${PAGE}/${file}`], write: false }).outputFiles[0]!.text;
}

/** A module with the inspector's page as strings, so that it needs no file at run time and survives bundling. */
export function inspectorAssets(): string {
  const license = readFileSync('node_modules/uplot/LICENSE', 'utf8').replaceAll('\r', '');
  return Object.entries({
    script: `/* Includes uPlot. ${license} */${minified('main.ts')}`,
    style: minified('style.css'),
    body: readFileSync(`${PAGE}/body.html`, 'utf8'),
  })
    .map(([name, text]) => `export const ${name} = ${JSON.stringify(text)};`)
    .join('\n');
}
