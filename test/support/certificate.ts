import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run, scratchFolder } from './processes.js';

/** A self-signed certificate for localhost, from the `openssl` on the PATH. */
export async function certificate() {
  const folder = scratchFolder();
  const [certFile, keyFile] = [join(folder, 'cert'), join(folder, 'key')];
  const request =
    'req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=localhost -addext subjectAltName=DNS:localhost';
  await run('openssl', [...request.split(' '), '-out', certFile, '-keyout', keyFile]);
  return { certFile, keyFile, cert: readFileSync(certFile), key: readFileSync(keyFile, 'utf8') };
}
