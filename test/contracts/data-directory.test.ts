import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, it, onTestFinished, vi } from 'vitest';
import { packageFile } from '../../gateway/common/package-file.js';
import { temporaryDirectory } from '../support/cli.js';
import { api, startHistory } from './harness.js';

// Permissions do not bind root, and a test cannot fill a disk.
const disk = vi.hoisted((): { failure?: string } => ({}));
vi.mock('node:fs/promises', async (original) => {
  const fs = await original<typeof import('node:fs/promises')>();
  const open: typeof fs.open = async (...args) => {
    const handle = await fs.open(...args);
    if (disk.failure)
      handle.writeFile = () => Promise.reject(Object.assign(new Error('failed'), { code: disk.failure }));
    return handle;
  };
  return { ...fs, open };
});

async function withTwoVersions() {
  const dataDir = await temporaryDirectory();
  const { history, deploy } = await startHistory({ dataDir });
  await deploy(api('1', '/a'));
  await deploy(api('2', '/a', '/b'));
  await history.close();
  const folder = join(dataDir, 'history/pets');
  const files = async () => (await readdir(folder)).sort().map((name) => join(folder, name));
  return { dataDir, files };
}

it('writes plain files, and adds nothing after a restart with the same document', async () => {
  const { dataDir, files } = await withTwoVersions();
  const written = await files();
  expect(await readFile(written[2], 'utf8')).toBe(`${JSON.stringify(api('2', '/a', '/b'), null, 2)}\n`);
  const { deploy, lines } = await startHistory({ dataDir });
  await deploy(api('2', '/b', '/a'));
  expect([await files(), lines]).toEqual([written, []]);
});

it('opens the directory that the first release wrote', async () => {
  const dataDir = await temporaryDirectory();
  await cp(packageFile('test/contracts/fixtures/format-1'), dataDir, { recursive: true });
  const { history, deploy, versions, codes } = await startHistory({ dataDir });
  const [latest] = await history.recall('pets');
  await deploy(JSON.parse(Buffer.from(latest.json).toString()));
  expect(await versions()).toMatchObject([
    { version: '1.1.0', instanceVersion: 'build-2', seenAt: '2026-03-02T09:30:00.000Z', summary: { breaking: 1 } },
    { version: '1.0.0' },
  ]);
  await deploy(api('2.0.0'));
  expect((await versions())[0]).toMatchObject({ previousVersion: '1.1.0', compared: true });
  expect(codes()).toEqual([]);
});

it('reads files that a checkout gave other line ends and a byte order mark', async () => {
  const { dataDir, files } = await withTwoVersions();
  for (const file of await files())
    await writeFile(file, `\ufeff${(await readFile(file, 'utf8')).replaceAll('\n', '\r\n')}`);
  const { deploy, versions, codes } = await startHistory({ dataDir });
  await deploy(api('2', '/a', '/b'));
  expect([(await versions()).length, codes()]).toEqual([2, []]);
});

it.each([
  ['an old document', 0, ['2', '1']],
  ['an old record', 1, ['2']],
  ['the latest document', 2, ['2', '1']],
  ['the latest record', 3, ['2', '1']],
])('sets aside %s that is corrupt, and carries on', async (_, index, expected) => {
  const { dataDir, files } = await withTwoVersions();
  const file = (await files())[index];
  await writeFile(file, '{"openapi": "3.');
  for (const _start of ['first', 'second']) {
    const { history, deploy, versions, codes } = await startHistory({ dataDir });
    await deploy(api('2', '/a', '/b'));
    expect(codes()).toEqual(['history-corrupt']);
    expect((await versions()).map(({ version }) => version)).toEqual(expected);
    expect(Buffer.from((await history.recall('pets'))[0].json).toString()).toContain('/pets/b');
    await history.close();
  }
  expect(await readFile(`${file}.corrupt`, 'utf8')).toBe('{"openapi": "3.');
});

it('notices a document that is still JSON but no longer the same', async () => {
  const { dataDir, files } = await withTwoVersions();
  const file = (await files())[2];
  await writeFile(file, (await readFile(file, 'utf8')).replace('/pets/b', '/pets/c'));
  const { history, codes } = await startHistory({ dataDir });
  expect(JSON.parse(Buffer.from((await history.recall('pets'))[0].json).toString()).info.version).toBe('1');
  expect(codes()).toEqual(['history-corrupt']);
});

it('does not fall back to a document that shows what a lost one hid', async () => {
  const { dataDir, files } = await withTwoVersions();
  const { history, deploy } = await startHistory({ dataDir });
  await deploy({ ...api('3'), paths: { '/pets/a': { get: { 'x-internal': true } } } });
  await rm((await files())[4]);
  expect(await history.recall('pets')).toEqual([]);
});

it('leaves a later format untouched', async () => {
  const { dataDir, files } = await withTwoVersions();
  await writeFile(join(dataDir, 'format.json'), '{"format":2}');
  await writeFile((await files())[3], 'in a form of the future');
  const before = await files();
  const { deploy, versions, codes } = await startHistory({ dataDir, history: { keep: 1 } });
  await deploy(api('3'));
  expect([codes(), await files()]).toEqual([['history-format-unknown'], before]);
  expect(await versions()).toMatchObject([{ version: '3' }]);
  expect(await readFile(join(dataDir, 'format.json'), 'utf8')).toBe('{"format":2}');
});

it.each(['ENOSPC', 'EROFS'])('carries on in memory on %s, and catches up afterwards', async (code) => {
  const { dataDir, files } = await withTwoVersions();
  const { deploy, versions, codes, logged } = await startHistory({ dataDir });
  disk.failure = code;
  await deploy(api('3'));
  await deploy(api('4'));
  disk.failure = undefined;
  expect(logged().filter((line) => line.code === 'history-unwritable')).toMatchObject([
    { msg: expect.stringContaining(code) },
  ]);
  expect([(await versions()).length, (await files()).length]).toEqual([4, 4]);
  await deploy(api('5'));
  expect([codes(), (await files()).length]).toEqual([[], 10]);
});

it('reports a file in the place of the directory, and uses the directory once it can', async () => {
  const dataDir = join(await temporaryDirectory(), 'data');
  await writeFile(dataDir, '');
  const { deploy, codes } = await startHistory({ dataDir });
  await deploy(api('1'));
  expect(codes()).toEqual(['history-unwritable']);
  await rm(dataDir);
  await expect.poll(codes).toEqual([]);
  expect(await readdir(join(dataDir, 'history/pets'))).toHaveLength(2);
});

it('loses no recorded version to SIGKILL', async () => {
  const dataDir = await temporaryDirectory();
  const recorded: string[] = [];
  for (const round of [1, 2, 3, 4]) {
    const writer = packageFile('test/contracts/endless-writer.ts');
    const child = spawn(process.execPath, ['--import', 'tsx', writer, dataDir, String(round)], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    onTestFinished(() => void child.kill('SIGKILL'));
    const exited = once(child, 'exit');
    const enough = recorded.length + round * 2;
    for await (const line of createInterface(child.stdout)) {
      const { group, version } = JSON.parse(line);
      if (recorded.push(`${group} ${version}`) >= enough) child.kill('SIGKILL');
    }
    expect((await exited)[1]).toBe('SIGKILL');

    const { history, versions, codes } = await startHistory({ dataDir });
    await history.idle();
    const found = await versions();
    expect(found.map(({ group, version }) => `${group} ${version}`)).toEqual(expect.arrayContaining(recorded));
    expect(codes()).toEqual([]);
    const names = await readdir(join(dataDir, 'history'), { recursive: true });
    expect(names.filter((name) => name.includes('.json'))).toHaveLength(found.length * 2);
    await history.close();
  }
});
