// Runs a script against a fresh embedded registry, whose URL is its one argument, and exits as the script does.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { startRegistry } from '../../gateway/registry/registry.js';

const [script] = process.argv.slice(2);
if (!script) throw new Error('usage: run-against.ts SCRIPT');

const registry = await startRegistry({ host: '127.0.0.1', port: 0 });
const [code] = await once(spawn(process.execPath, [script, registry.url], { stdio: 'inherit' }), 'close');
await registry.stop();
process.exitCode = code ?? 1;
