import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { freePort } from './ports.js';

/** Without redis-server its tests are skipped, but never in CI. */
export const lacksRedis = !process.env.CI && spawnSync('redis-server', ['--version']).error !== undefined;
if (lacksRedis) console.warn('redis-server is not installed, so the tests that need it are skipped.');

/** A real redis-server on a free loopback port, ended when the test ends. It keeps nothing on disk. */
export async function startRedis(password?: string) {
  const port = await freePort();
  const args = ['--port', String(port), '--bind', '127.0.0.1', '--save', '', '--requirepass', password ?? ''];
  let child: ChildProcess | undefined;
  const start = () =>
    new Promise<void>((resolve, reject) => {
      let output = '';
      child = spawn('redis-server', args).once('error', reject);
      child.once('exit', () => reject(new Error(`redis-server ended: ${output}`)));
      child.stdout?.on('data', (chunk) => {
        output += chunk;
        if (output.includes('Ready to accept connections')) resolve();
      });
    });
  const stop = async () => {
    if (child?.kill('SIGKILL')) await once(child, 'exit');
  };
  onTestFinished(stop);
  await start();
  return {
    url: `redis://${password ? `:${password}@` : ''}127.0.0.1:${port}`,
    start,
    stop,
    /** Connections stay open, and nothing is answered. */
    freeze: () => child?.kill('SIGSTOP'),
    thaw: () => child?.kill('SIGCONT'),
  };
}
