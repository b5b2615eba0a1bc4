import { spawnSync } from 'node:child_process';
import { copyFile, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { DocumentError } from '../../gateway/common/errors.js';
import { packageFile } from '../../gateway/common/package-file.js';
import { createThreadPool } from '../../gateway/common/thread-pool.js';
import { temporaryDirectory } from '../support/cli.js';

async function startPool(options?) {
  const file = join(await temporaryDirectory(), 'jobs.mjs');
  await copyFile(packageFile('test/common/fixtures/jobs.ts'), file);
  const pool = createThreadPool(options);
  onTestFinished(pool.close);
  const module = relative(packageFile('dist'), file);
  return { pool, run: (name, input?, limits?) => pool.run({ module, name }, input, limits) };
}

test('large results arrive whole', async () => {
  const { bytes } = await (await startPool()).run('bytes', 1e6);
  expect([bytes.length, bytes.at(-1)]).toEqual([1e6, 7]);
});

test("a job's DocumentError keeps its problem", async () => {
  const { pool } = await startPool();
  const failure = await pool
    .run({ module: 'gateway/openapi/text/json-text.js', name: 'fromJson' }, '{')
    .catch((e) => e);
  expect(failure).toBeInstanceOf(DocumentError);
  expect(failure.problem.code).toBe('document-syntax');
});

test('an endless job holds up no other, and ends with the pool', async () => {
  const { pool, run } = await startPool();
  const endless = Promise.allSettled([run('spin'), run('spin')]);
  expect((await run('bytes', 1)).bytes).toHaveLength(1);
  await pool.close();
  expect(await endless).toMatchObject([{ status: 'rejected' }, { status: 'rejected' }]);
  await expect(run('bytes', 1)).rejects.toThrow('closed');
});

test('a job past the time or memory limit is ended, and the pool goes on', async () => {
  const { run } = await startPool({ small: 32, medium: 64 });
  await expect(run('spin', undefined, { timeLimit: 200 })).rejects.toThrow('time limit of 0.2 s');
  await expect(run('hoard')).rejects.toThrow('memory limit of 64 MB');
  expect((await run('bytes', 1)).bytes).toHaveLength(1);
});

test('the limits on memory and time follow the size of the input', async () => {
  const { run } = await startPool({ large: 240 });
  const large = { files: new Map([['a', { bytes: gzipSync(Buffer.alloc(9e6)) }]]) };
  await expect(run('hoard', 'small')).rejects.toThrow('memory limit of 224 MB');
  await expect(run('hoard', large)).rejects.toThrow('memory limit of 240 MB');
  await expect(run('spin', large, { timeLimit: 100 })).rejects.toThrow('time limit of 0.3 s');
});

test('a job whose code could not be loaded runs once it can', async () => {
  const pool = createThreadPool();
  onTestFinished(pool.close);
  const directory = await temporaryDirectory();
  const job = { module: relative(packageFile('dist'), `${directory}/job.mjs`), name: 'double' };
  await writeFile(`${directory}/job.mjs`, "export { double } from './library.mjs';");
  await expect(pool.run(job, 2)).rejects.toThrow('library.mjs');
  await writeFile(`${directory}/library.mjs`, 'export const double = (value) => 2 * value;');
  expect(await pool.run(job, 2)).toBe(4);
});

test('jobs that outgrow the small heap take turns with a larger one, and an endless one gives way', async () => {
  const { run } = await startPool({ small: 32 });
  const ended: unknown[] = [];
  const note = (result) => ended.push(result instanceof Error ? 'too slow' : result);
  const start = (name, input, timeLimit?) => run(name, input, { mayMultiply: true, timeLimit }).then(note, note);
  await Promise.all([start('spin', 'x'.repeat(1e6), 2500), start('numbers', 8e6)]);
  void start('spin', 'x'.repeat(1e6));
  await start('numbers', 8e6);
  expect(ended).toEqual(['too slow', 8e6, 8e6]);
});

test('a job that found no descriptors for its thread runs once there are some', async () => {
  const script = `
    import { closeSync, openSync } from 'node:fs';
    import { setTimeout as sleep } from 'node:timers/promises';
    import { createThreadPool } from '${pathToFileURL(packageFile('dist/gateway/common/thread-pool.js'))}';
    const pool = createThreadPool();
    const run = (text) => pool.run({ module: 'gateway/common/bytes.js', name: 'bytesOf' }, text, { timeLimit: 20000 });
    await run('');
    const held = [];
    try { for (;;) held.push(openSync('/dev/null')); } catch {}
    const running = run('x'.repeat(1e6));
    await sleep(1000);
    held.forEach((each) => closeSync(each));
    console.log((await running).length);
    await pool.close();`;
  const file = join(await temporaryDirectory(), 'script.mjs');
  await writeFile(file, script);
  const { stdout, stderr } = spawnSync('sh', ['-c', 'ulimit -n 200; exec "$0" "$1"', process.execPath, file]);
  expect([String(stdout), String(stderr)]).toEqual(['1000000\n', '']);
});
