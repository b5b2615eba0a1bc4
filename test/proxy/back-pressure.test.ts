import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { answerTo, ENGINES, headOf, proxyTo } from './harness.js';

const CHUNK = Buffer.alloc(64 * 1024);
const SIZE = 2048 * CHUNK.length;
const SIZED = { 'content-length': SIZE };

/** Writes as fast as `sink` takes it. */
function flood(sink: Writable) {
  const progress = { written: 0 };
  void (async () => {
    while (progress.written < SIZE) {
      progress.written += CHUNK.length;
      if (!sink.write(CHUNK)) await once(sink, 'drain');
    }
    sink.end();
  })();
  return progress;
}

/** Where the writer stands once ten looks in a row have found it in the same place. */
async function standstillOf(progress: { written: number }) {
  const looks: number[] = [];
  await expect.poll(() => looks.push(progress.written) > 10 && looks.at(-10) === progress.written).toBe(true);
  return progress.written;
}

async function sizeOf(source: AsyncIterable<Buffer>) {
  let size = 0;
  for await (const chunk of source) size += chunk.length;
  return size;
}

describe.each(ENGINES)('back-pressure with %s', (engine) => {
  test.each([SIZED, {}])('a client that does not read stops the service, with %j', async (headers) => {
    const floods = [];
    const { open } = await proxyTo(engine, (_, response) => floods.push(flood(response.writeHead(200, headers))));
    const response = await headOf(open('/shop').end());
    expect(await standstillOf(floods[0])).toBeLessThan(SIZE / 2);
    expect(await sizeOf(response)).toBe(SIZE);
  });

  test.each([SIZED, {}])('a service that does not read stops the client, with %j', async (headers) => {
    const { open, service } = await proxyTo(engine, () => {});
    const request = open('/shop', { method: 'POST', headers });
    const progress = flood(request);
    const [upload, response] = await once(service.server, 'request');
    expect(await standstillOf(progress)).toBeLessThan(SIZE / 2);
    response.end(String(await sizeOf(upload)));
    expect((await answerTo(request)).json()).toBe(SIZE);
  });
});
