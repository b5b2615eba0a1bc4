import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { createProblemTracker } from '../../../gateway/common/problem-log.js';
import { openRecordFiles } from '../../../gateway/contracts/traffic/files.js';
import { addUse, dailyOf, TrafficRecord, totalSince } from '../../../gateway/contracts/traffic/record.js';
import { temporaryDirectory } from '../../support/cli.js';

const GROUPS = Array.from({ length: 50 }, (_, at) => `shop${at}`);
const each = (count: number) => GROUPS.map(() => count);

async function open(directory: string) {
  const record = new TrafficRecord();
  const problems = createProblemTracker(pino({ level: 'silent' }));
  const files = await openRecordFiles(directory, record, 'run', problems);
  function callEach() {
    const [update, now] = [new TrafficRecord(), Date.now()];
    const use = { calls: dailyOf(now, 1), errors: dailyOf(now, 0), milliseconds: dailyOf(now, 0) };
    for (const group of GROUPS) addUse(update.service(group), 'GET /a', { ...use, lastCalledAt: now, callers: [] });
    record.add(update.asUpdate());
  }
  return {
    record,
    callEach,
    save: () => files?.save(),
    problems: () => problems.list().map(({ code }) => code),
    calls: () => [...record.services.values()].map(({ operations }) => totalSince(operations['GET /a'].calls, 0)),
  };
}

const ownFiles = async (directory: string) => (await readdir(join(directory, 'traffic/services'))).length;

test('a save of many services writes few files, loses no call, and counts none twice', async () => {
  const directory = await temporaryDirectory();
  for (const [round, files] of [20, 40, 50, 50].entries()) {
    const { callEach, save, calls } = await open(directory);
    expect(calls()).toEqual(round === 0 ? [] : each(round));
    callEach();
    await save();
    expect(await ownFiles(directory)).toBe(files);
  }
});

test('services that have gone quiet end up in their own files', async () => {
  const directory = await temporaryDirectory();
  const { callEach, save } = await open(directory);
  callEach();
  for (let round = 0; round < 3; round++) await save();
  await rm(join(directory, 'traffic/runs.json'));
  expect((await open(directory)).calls()).toEqual(each(1));
});

test('a forgotten service does not come back from either file', async () => {
  const directory = await temporaryDirectory();
  const { callEach, save, record } = await open(directory);
  callEach();
  await save();
  record.prune(Date.now() + 100 * 86_400_000, () => false);
  await save();
  expect((await open(directory)).calls()).toEqual([]);
});

test('a save that fails is made up for by the next', async () => {
  const directory = await temporaryDirectory();
  const { callEach, save, problems } = await open(directory);
  await mkdir(join(directory, 'traffic/runs.json'), { recursive: true });
  callEach();
  await save();
  expect(problems()).toEqual(['traffic-unwritable']);
  await rm(join(directory, 'traffic/runs.json'), { recursive: true });
  await save();
  expect([problems(), (await open(directory)).calls()]).toEqual([[], each(1)]);
});

test("one service's unwritable file keeps no call from being saved", async () => {
  const directory = await temporaryDirectory();
  const { callEach, save, problems } = await open(directory);
  const blocked = join(directory, 'traffic/services/shop0.json');
  await mkdir(blocked, { recursive: true });
  callEach();
  await save();
  expect(problems()).toEqual(['traffic-unwritable']);
  await rm(blocked, { recursive: true });
  expect((await open(directory)).calls()).toEqual(each(1));
  for (let round = 0; round < 2; round++) await save();
  expect([problems(), await ownFiles(directory)]).toEqual([[], GROUPS.length]);
});

test('with the shared file corrupt, no earlier time counts as watched, and the other files keep their calls', async () => {
  const directory = await temporaryDirectory();
  const { callEach, save } = await open(directory);
  callEach();
  await save();
  await writeFile(join(directory, 'traffic/runs.json'), '{"run":');
  const { record, problems, calls } = await open(directory);
  expect([problems(), record.fleet.missed]).toEqual([['traffic-corrupt'], [[0, expect.any(Number)]]]);
  // The first pruning comes before any route is known.
  record.prune(Date.now(), () => false);
  expect(calls()).toEqual(each(1).slice(0, 20));
});

test('a file of runs that holds no services opens', async () => {
  const directory = await temporaryDirectory();
  await mkdir(join(directory, 'traffic'));
  await writeFile(join(directory, 'traffic/runs.json'), '{"run":"a","fleet":{"runs":{"a":{"seenAt":1}},"missed":[]}}');
  const { record, problems } = await open(directory);
  expect([problems(), record.fleet]).toMatchObject([[], { runs: { a: { seenAt: 1 } }, missed: [] }]);
});
