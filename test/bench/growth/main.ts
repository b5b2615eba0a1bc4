import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { megabytes } from '../../chaos/processes.js';
import { printTable } from '../markdown.js';
import { withFleet } from '../scale/fleet.js';
import { coldStart } from '../scale/measures.js';

const seconds = (milliseconds: number) => (milliseconds / 1000).toFixed(1);

/** A cold start by the size of the fleet, beside the copy in BENCH_BASELINE. Flag: `--sizes 50,1000,3000,10000`. */
export async function run(args: string[]) {
  const { values } = parseArgs({ args, options: { sizes: { type: 'string', default: '50,1000,3000,10000' } } });
  const sizes = values.sizes.split(',').map(Number);
  if (!sizes.every((size) => Number.isInteger(size) && size > 0)) throw new Error('--sizes takes whole numbers.');
  const root = process.env.BENCH_BASELINE;
  const copies = { Specgate: undefined, ...(root && { Baseline: join(root, 'dist/gateway/cli/main.js') }) };
  const rows: (string | number)[][] = [];
  for (const size of sizes) {
    await withFleet(size, async (fleet, sandbox) => {
      for (const [name, cli] of Object.entries(copies)) {
        const { gateway, routing, documented, cpu } = await coldStart(sandbox, fleet, [], cli);
        // Resident memory is read before any collection.
        const memory = [(await gateway.read()).rss, (await gateway.read({ collect: true })).heap].map(megabytes);
        rows.push([size, name, ...[routing, documented, cpu].map(seconds), (cpu / size).toFixed(1), ...memory]);
        await gateway.end('SIGKILL');
      }
    });
  }
  const times = ['Routing (s)', 'Documented (s)', 'CPU (s)', 'CPU for each service (ms)'];
  printTable('Cold start', ['Services', 'Gateway', ...times, 'Resident (MB)', 'Heap and buffers (MB)'], rows);
}
