import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { CLI } from '../support/cli.js';
import { startConsul } from '../support/consul.js';
import { serveOn } from '../support/gateway.js';
import { freePort } from '../support/ports.js';

const FULL_DISK = '/dev/full';

describe.runIf(existsSync(FULL_DISK))('with stdout on a full disk', () => {
  function start(args: string[]) {
    const disk = openSync(FULL_DISK, 'w');
    const child = spawn(process.execPath, [CLI, ...args], { stdio: ['ignore', disk, 'pipe'] });
    closeSync(disk);
    onTestFinished(() => void child.kill('SIGKILL'));
    const exited = Promise.all([once(child, 'exit'), text(child.stderr)]).then(([[code], stderr]) => ({
      code,
      stderr,
    }));
    return { child, exited };
  }

  test.each(['1', '2'])('a gateway with %s workers serves, and exits 0', async (workers) => {
    const [port, { url }] = [await freePort(), await startConsul()];
    const gateway = start(['serve', '--port', `${port}`, '--admin-port', '0', '--consul', url, '--workers', workers]);
    await expect.poll(async () => (await fetch(`http://127.0.0.1:${port}/readyz`)).status).toBe(200);
    gateway.child.kill('SIGTERM');
    expect(await gateway.exited).toEqual({ code: 0, stderr: '' });
  });

  test('a command whose result is lost says so, with exit 2', async () => {
    const stderr = expect.stringMatching(/^specgate: Cannot write the output: ENOSPC.*\n$/);
    expect(await start(['--help']).exited).toEqual({ code: 2, stderr });
  });
});

describe('when the reader of the log stalls', () => {
  /** Each request logs about 8 kB. */
  async function logUnread(requests: number) {
    const gateway = await serveOn(await startConsul(), [], { SPECGATE_LOG_ACCESS: 'true' });
    await gateway.untilReady();
    gateway.child.stdout.pause();
    for (let count = 0; count < requests; count++) expect(await gateway.statusOf(`/${'a'.repeat(8000)}`)).toBe(404);
    return gateway;
  }

  test('lines past the bound are dropped, and counted once it reads again', async () => {
    const gateway = await logUnread(700);
    gateway.child.stdout.resume();
    const accountedFor = () => gateway.logs().reduce((sum, line) => sum + (line.dropped ?? line.status === 404), 0);
    await expect.poll(accountedFor).toBe(700);
    expect(gateway.logs().filter(({ dropped }) => dropped > 0)).toHaveLength(1);
  });

  test('SIGTERM still ends the gateway', async () => {
    const { child } = await logUnread(100);
    child.kill('SIGTERM');
    const [code] = await once(child, 'exit');
    child.stdout.resume();
    expect(code).toBe(0);
  });
});
