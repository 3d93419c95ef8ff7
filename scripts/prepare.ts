// npm runs this after an install in a clone, before packing, and twice in the copy that it makes to install from git.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const {
  npm_command: command = '',
  npm_config_local_prefix: project,
  _PACOTE_NO_PREPARE_: gitSource,
} = process.env;
const isInstall = ['ci', 'install'].includes(command);
const isOwnInstall = isInstall && project === process.cwd();

if (isOwnInstall && !gitSource)
  execSync(
    'npm install --workspaces --include-workspace-root --ignore-scripts --no-save --no-audit --no-fund',
    { stdio: 'inherit' },
  );

// The second run for an install from git finds what the first has built.
const isBuilt = isInstall && !isOwnInstall && /git-clone/.test(process.cwd()) && existsSync('dist');
if (!isBuilt) await import('./build.js');
