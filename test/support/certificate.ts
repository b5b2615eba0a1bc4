import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { temporaryDirectory } from './cli.js';

export async function makeCertificate(names = 'IP:127.0.0.1') {
  const directory = await temporaryDirectory();
  const files = { certFile: join(directory, 'cert.pem'), keyFile: join(directory, 'key.pem') };
  const command = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=${names}`;
  await promisify(execFile)('openssl', [...command.split(' '), '-out', files.certFile, '-keyout', files.keyFile]);
  return { files, cert: await readFile(files.certFile), key: await readFile(files.keyFile) };
}
