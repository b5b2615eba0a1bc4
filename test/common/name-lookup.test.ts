import dns from 'node:dns';
import { afterEach, expect, test, vi } from 'vitest';
import { createHttpClient } from '../../gateway/common/http-client.js';
import { sharedLookup } from '../../gateway/common/name-lookup.js';
import { ENGINES, shopAt, startProxy } from '../proxy/harness.js';
import { instanceOf } from '../support/model.js';
import { startStubService } from '../support/servers.js';

const LOOPBACK = [{ address: '127.0.0.1', family: 4 }];
const lookUp = (name: string) =>
  new Promise((resolve) => sharedLookup(name, {}, (error, address) => resolve(error?.code ?? address)));

/** The system's lookups, each of which waits to be answered. */
function holdLookups() {
  const asked: { name: string; answer: (error: unknown, addresses?: unknown) => void }[] = [];
  vi.spyOn(dns, 'lookup').mockImplementation((name, _, answer) => void asked.push({ name, answer }));
  return asked;
}

async function pass(milliseconds: number) {
  const now = performance.now();
  vi.spyOn(performance, 'now').mockReturnValue(now + milliseconds);
  // lru-cache reads the clock at most once in a millisecond.
  await new Promise((resolve) => setTimeout(resolve, 2));
}

afterEach(() => void vi.restoreAllMocks());

test('a name from the hosts file is found', async () => {
  expect(await lookUp('localhost')).toMatch(/^(127\.0\.0\.1|::1)$/);
});

test.each(ENGINES)('%s and the HTTP client share one lookup of a name', async (engine) => {
  const { port } = await startStubService();
  const host = `${engine}.test`;
  const { call, proxy, traffic } = await startProxy(engine, []);
  proxy.setServices([shopAt([], { instances: [instanceOf(port, { host })] })]);
  const asked = holdLookups();
  const calls = [1, 2, 3].map(() => call('/shop'));
  await expect.poll(() => traffic().inFlight).toBe(3);
  asked[0].answer(null, LOOPBACK);
  const answers = await Promise.all([
    ...calls,
    createHttpClient().send(`http://${host}:${port}/`, { timeout: 10_000 }),
  ]);
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  expect(asked).toHaveLength(1);
});

test('a failure is kept for a second, and an address for five', async () => {
  const asked = holdLookups();
  const failing = lookUp('new.test');
  asked[0].answer({ code: 'ENOTFOUND' });
  expect([await failing, await lookUp('new.test')]).toEqual(['ENOTFOUND', 'ENOTFOUND']);
  await pass(1100);
  const found = lookUp('new.test');
  asked[1].answer(null, LOOPBACK);
  await found;
  await pass(4000);
  expect(await lookUp('new.test')).toBe('127.0.0.1');
  await pass(1100);
  void lookUp('new.test');
  expect(asked).toHaveLength(3);
});

test('names that were slow take turns, and others pass them', async () => {
  const asked = holdLookups();
  const first = ['a.test', 'b.test'].map(lookUp);
  await pass(5000);
  for (const { answer } of asked.splice(0)) answer(null, LOOPBACK);
  await Promise.all(first);
  await pass(6000);
  for (const name of ['a.test', 'b.test', 'c.test']) void lookUp(name);
  await expect.poll(() => asked.map(({ name }) => name)).toEqual(['c.test', 'a.test']);
  asked[1].answer(null, LOOPBACK);
  await expect.poll(() => asked[2]?.name).toBe('b.test');
});

test("a name's former address stands in while its lookup is stuck, and the new one replaces it", async () => {
  const asked = holdLookups();
  const first = lookUp('known.test');
  asked[0].answer(null, LOOPBACK);
  await first;
  await pass(6000);
  expect(await lookUp('known.test')).toBe('127.0.0.1');
  asked[1].answer(null, [{ address: '127.0.0.2', family: 4 }]);
  expect(await lookUp('known.test')).toBe('127.0.0.2');
});
