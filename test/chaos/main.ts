// npm run test:chaos -- [--long] [ENGINE]: prints the figures, and exits 1 if a promise of docs/failures.md is broken.
import { parseArgs } from 'node:util';
import { printTable } from '../bench/markdown.js';
import { causeFailures } from './failures.js';
import { dataOf, heapOverTime, measureLeaks } from './leaks.js';
import { createSandbox, megabytes } from './processes.js';
import { ENGINES, type Stage, setStage } from './stage.js';

const ROUNDS = 3;
const ABORTS = 10_000;
const REGISTRATIONS = 1000;
const STRETCHES = 10;
/** The history and the traffic record remember 5,000 names, so by the end of this stretch both are full. */
const FULL_AFTER = 6;
const MOST_GROWTH_WHEN_FULL = 1e6;

const { values, positionals } = parseArgs({ options: { long: { type: 'boolean' } }, allowPositionals: true });
const TIME_LIMIT = values.long ? 7_200_000 : 1_200_000;

async function lastingGrowth(stage: Stage): Promise<string[]> {
  const heaps = await heapOverTime(stage, ABORTS, REGISTRATIONS, STRETCHES);
  const numbers = heaps.map((_, at) => String(at + 1));
  printTable(`The same, ${STRETCHES} more times: data in MB`, numbers, [heaps.map(megabytes)]);
  const growth = Number(heaps.at(-1)) - Number(heaps[FULL_AFTER - 1]);
  return growth > MOST_GROWTH_WHEN_FULL ? [`the heap grew by ${megabytes(growth)} MB after stretch ${FULL_AFTER}`] : [];
}

async function run(engine: string): Promise<string[]> {
  const sandbox = createSandbox();
  try {
    const stage = await setStage(sandbox, engine);
    const { tallies, deliveredTwice, acceptedButLost, hiddenReached } = await causeFailures(stage, ROUNDS);
    const head = [`Failure, ${ROUNDS} times`, 'Idempotent requests', 'Failed', 'POSTs', 'Failed', 'Slowest'];
    const rows = tallies.map(({ failure, idempotent, failedIdempotent, posts, failedPosts, slowest }) => [
      ...[failure, idempotent, failedIdempotent.length],
      ...[posts, failedPosts.length, `${Math.round(slowest)} ms`],
    ]);
    printTable(`Failures on ${engine}`, head, rows);
    console.log(`POSTs delivered twice: ${deliveredTwice}. Hidden operations reached: ${hiddenReached}.\n`);

    const { leaks, ...readings } = await measureLeaks(stage, ABORTS, REGISTRATIONS);
    const sizes = Object.entries(readings).map(([when, reading]) => {
      const bytes = [dataOf(reading), reading.code, reading.rss];
      return [when, reading.descriptors, ...bytes.map((each) => `${megabytes(each)} MB`)];
    });
    const subject = `${ABORTS} aborted requests and ${REGISTRATIONS} registrations`;
    printTable(subject, ['Gateway', 'Descriptors', 'Data', 'Code', 'Resident'], sizes);

    if (values.long) leaks.push(...(await lastingGrowth(stage)));

    const exitCode = await stage.gateway.end('SIGTERM');
    return [
      ...tallies.flatMap(({ failure, failedIdempotent }) =>
        failedIdempotent.slice(0, 3).map((how) => `${failure}: ${how}`),
      ),
      ...(deliveredTwice > 0 ? [`${deliveredTwice} POSTs were delivered twice`] : []),
      ...(acceptedButLost > 0 ? [`${acceptedButLost} POSTs got 200 but never arrived`] : []),
      ...(hiddenReached > 0 ? [`${hiddenReached} calls reached an instance that hides them`] : []),
      ...leaks,
      ...(exitCode === 0 ? [] : [`the gateway exited with ${exitCode}`]),
    ];
  } finally {
    sandbox.close();
  }
}

setTimeout(() => {
  throw new Error('The chaos run took too long');
}, TIME_LIMIT).unref();

for (const engine of positionals.length > 0 ? positionals : ENGINES) {
  for (const broken of await run(engine)) {
    console.error(`BROKEN (${engine}) ${broken}`);
    process.exitCode = 1;
  }
}
