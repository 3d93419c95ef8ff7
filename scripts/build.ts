// Builds each entry point of package.json: bundled as ESM and CommonJS for Node, and as modules for bundlers. Then the command.
import { execFile } from 'node:child_process';
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, resolve } from 'node:path';
import { promisify } from 'node:util';
import { build, type BuildOptions, type OutputOptions, type Plugin } from 'rolldown';
import { buildIfChanged } from './build-record.js';
import { inspectorAssets } from './inspector-assets.js';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8')) as {
  exports: Record<string, { import?: { default: string } }>;
};
const ENTRY_POINTS = Object.values(exports).flatMap(
  (target) => target.import?.default.slice('./dist/esm/'.length, -'.js'.length) ?? [],
);

/** These `require` optional peers, so they stay CommonJS files of their own, which users' bundlers understand. */
const PEER_LOADERS = ['exporters/prometheus/peer', 'exporters/otlp/peers'];
const loaderFile = (path: string): string => `peers/${path.split('/')[1]}.cjs`;

const PACKAGE = /^(?![./\0]|\w:)/;

const shared = {
  platform: 'neutral',
  external: PACKAGE,
  transform: { target: 'es2022' },
} satisfies BuildOptions;

const assets = inspectorAssets();
const ASSETS_ID = '\0inspector-assets';

const inspectorPage: Plugin = {
  name: 'inspector page',
  resolveId: (source) => (source === './assets.js' ? ASSETS_ID : undefined),
  load: (id) => (id === ASSETS_ID ? assets : undefined),
};

const peerLoaders: Plugin = {
  name: 'peer loaders',
  resolveId(source) {
    const loader = PEER_LOADERS.find((path) => source === `./${basename(path)}.cjs`);
    // The bundler takes the source's root for the format's folder.
    return (
      loader && { id: resolve('..', loaderFile(loader)), external: 'relative', moduleSideEffects: false }
    );
  },
};

async function declare(): Promise<void> {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  // `npm run typecheck` does the checking, which would double the time of an install from git.
  await promisify(execFile)(process.execPath, [tsc, '--emitDeclarationOnly', '--noCheck']);
  rmSync('dist/esm/src/cli', { recursive: true });
  cpSync('dist/esm', 'dist/cjs', { recursive: true, filter: (path) => !/\.js(\.map)?$/.test(path) });
}

const codeSplitting = {
  groups: [
    { name: 'core', test: /src[\\/](core|providers)[\\/]/ },
    {
      name: 'telemetry',
      test: /src[\\/]telemetry[\\/]|src[\\/]stores[\\/](?!sticky|rollout)[^\\/]+$|@noble/,
    },
  ],
};

/** Its several files take as long to load as all of ours, so Node's bundles hold the part that we use. */
const INLINED = /^@noble\/hashes\//;
const intro = ({ name }: { name: string }): string =>
  name === 'telemetry'
    ? `/*! Includes noble-hashes. ${readFileSync('node_modules/@noble/hashes/LICENSE', 'utf8')} */`
    : '';

/** Node loads a few large files fastest, and a user's bundler shakes a file for each module best. */
const OUTPUTS: Record<string, OutputOptions> = {
  esm: { format: 'esm', codeSplitting, intro },
  cjs: { format: 'cjs', codeSplitting, intro, esModule: true },
  modules: { format: 'esm', preserveModules: true, preserveModulesRoot: '.' },
};

async function bundle(): Promise<void> {
  for (const [folder, output] of Object.entries(OUTPUTS)) {
    await build({
      ...shared,
      input: Object.fromEntries(ENTRY_POINTS.map((name) => [name, `${name}.ts`])),
      external: (id) => PACKAGE.test(id) && (folder === 'modules' || !INLINED.test(id)),
      plugins: [peerLoaders, inspectorPage],
      treeshake: { moduleSideEffects: false },
      // It is kept, since it stands in an entry point.
      onLog: (level, log, handle) => log.code === 'MODULE_LEVEL_DIRECTIVE' || handle(level, log),
      output: {
        ...output,
        dir: `dist/${folder}`,
        chunkFileNames: 'chunks/[name]-[hash].js',
        sourcemap: true,
        // Removing dead code would leave bare imports, of which esbuild warns our users.
        minify: false,
        minifyInternalExports: false,
        comments: { jsdoc: false },
      },
    });
  }
  await build({
    ...shared,
    input: { flagscope: 'src/cli/main.ts' },
    // The source takes the compiler's types from ts-morph, and this module finds the compiler itself.
    external: (id) => PACKAGE.test(id) && id !== 'ts-morph',
    resolve: { alias: { 'ts-morph': resolve('src/cli/code/compiler.ts') } },
    output: { format: 'esm', dir: 'dist/cli', entryFileNames: '[name].js', comments: { jsdoc: false } },
  });
  for (const path of PEER_LOADERS) {
    const output = { format: 'cjs', file: `dist/${loaderFile(path)}`, sourcemap: true } as const;
    await build({ ...shared, input: `${path}.cts`, output });
  }
}

await buildIfChanged(async () => {
  rmSync('dist', { recursive: true, force: true });
  await Promise.all([declare(), bundle()]);
  writeFileSync('dist/cjs/package.json', '{ "type": "commonjs", "sideEffects": false }\n');
});
