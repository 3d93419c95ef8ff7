// Preloaded into the command. At the 200th write to a source file, it does what FAULT names.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import process from 'node:process';

const { FAULT } = process.env;
const { writeSync } = fs;
const EDIT = '// Saved by an editor.\n';
const sources = () => fs.readdirSync('.').filter((name) => name.endsWith('.js'));
const edit = (hasFlag) =>
  fs.appendFileSync(
    sources().findLast((name) => fs.readFileSync(name, 'utf8').includes('getBooleanValue') === hasFlag),
    EDIT,
  );

let writes = 0;
fs.writeSync = (descriptor, bytes, ...rest) => {
  if (!bytes.includes('export ') || ++writes < 200) return writeSync(descriptor, bytes, ...rest);
  if (writes === 200) {
    if (FAULT === 'ENOSPC') return writeSync(descriptor, bytes, 0, 10);
    if (FAULT === 'edit ahead') edit(true);
    if (FAULT === 'edit behind') edit(false);
  }
  if (writes === 201 && (FAULT === 'ENOSPC' || FAULT === 'edit behind'))
    throw new Error('ENOSPC: no space left on device, write');
  // And again at each write, as from someone who keeps pressing Ctrl-C.
  if (FAULT.startsWith('SIG')) process.kill(process.pid, FAULT);
  return writeSync(descriptor, bytes, ...rest);
};
syncBuiltinESMExports();
