import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import http from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as pause } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { listen } from '../../../gateway/common/listen.js';
import { printTable } from '../markdown.js';
import { Stage, statusOf } from '../stage.js';

const MEGABYTE = 2 ** 20;
const CHUNK = Buffer.alloc(MEGABYTE);

const bodyOf = (megabytes: number) => Readable.from(Array.from({ length: megabytes }, () => CHUNK));

/** Reads nothing for a second, then 100 MB a second at most: far less than the other side can send. */
async function readSlowly(source: Readable) {
  let size = 0;
  await pause(1000);
  for await (const chunk of source) {
    if ((size % MEGABYTE) + chunk.length >= MEGABYTE) await pause(10);
    size += chunk.length;
  }
  return size;
}

/** Each resolves to the number of bytes that arrived. */
const TRANSFERS: Record<string, (url: string, megabytes: number) => Promise<number>> = {
  async upload(url, megabytes) {
    const request = http.request(url, { method: 'POST', headers: { 'content-length': megabytes * MEGABYTE } });
    const [[response]] = await Promise.all([once(request, 'response'), pipeline(bodyOf(megabytes), request)]);
    return Number((await response.toArray()).join(''));
  },
  async download(url) {
    const [response] = await once(http.get(url), 'response');
    return readSlowly(response);
  },
};

/** What a large body to a slow peer adds to the gateway's resident memory. Flag: `--megabytes 1024`. */
export async function run(args: string[]) {
  const { values } = parseArgs({ args, options: { megabytes: { type: 'string', default: '1024' } } });
  const megabytes = Number(values.megabytes);
  if (!Number.isInteger(megabytes) || megabytes < 1) throw new Error('--megabytes takes a whole number of 1 or more.');
  const service = http.createServer({ requestTimeout: 0 }, async (request, response) => {
    if (request.url !== '/large') response.end();
    else if (request.method === 'POST') response.end(String(await readSlowly(request)));
    else bodyOf(megabytes).pipe(response.setHeader('content-length', megabytes * MEGABYTE));
  });
  const port = await listen(service.unref(), { host: '127.0.0.1', port: 0, portFlag: '' });
  const services = [{ Name: 'shop', Address: '127.0.0.1', Port: port, Meta: { 'gateway-spec': 'none' } }];
  const rows: (string | number)[][] = [];
  for (const engine of ['http-proxy', 'undici']) {
    for (const [direction, transfer] of Object.entries(TRANSFERS)) {
      await Stage.run(async (stage) => {
        const { pid, url } = await stage.startGateway({
          settings: { proxy: { engine } },
          services,
          readyPath: '/shop',
        });
        await pause(2000);
        // Resets the peak, see proc(5).
        writeFileSync(`/proc/${pid}/clear_refs`, '5');
        const before = statusOf(pid, 'VmRSS');
        const arrived = await transfer(`${url}/shop/large`, megabytes);
        if (arrived !== megabytes * MEGABYTE) throw new Error(`Only ${arrived} bytes of the ${direction} arrived.`);
        rows.push([engine, direction, Math.round(before / 1024), Math.round((statusOf(pid, 'VmHWM') - before) / 1024)]);
      });
    }
  }
  printTable(
    `${megabytes} MB to a slow peer`,
    ['Engine', 'Direction', 'Resident before (MB)', 'Added at the peak (MB)'],
    rows,
  );
}
