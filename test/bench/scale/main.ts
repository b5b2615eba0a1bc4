import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type GatewayProcess, megabytes, type Sandbox } from '../../chaos/processes.js';
import { printTable } from '../markdown.js';
import { type Fleet, withFleet } from './fleet.js';
import { largeDocument } from './large-document.js';
import * as measure from './measures.js';

type Row = [what: string, measured: string, target: string, isMet: boolean];

const { median } = measure;
const ms = (time: number) => `${time < 10 ? time.toFixed(1) : Math.round(time)} ms`;
const spread = (times: number[]) => `${ms(median(times))} (worst ${ms(Math.max(...times))})`;

async function registrationRows(fleet: Fleet, gateway: GatewayProcess, target: number): Promise<Row[]> {
  const row = (what: string, times: number[]): Row => {
    return [`${what}, ${fleet.names.length} services`, spread(times), ms(target), median(times) <= target];
  };
  return [
    row('New service routed and documented', await measure.newService(fleet, gateway)),
    row('Further instance without checks routed', await measure.uncheckedInstance(fleet, gateway)),
  ];
}

/** Straight after the cold start and a download of the merged document. */
const residentOf = async (gateway: GatewayProcess) => megabytes((await gateway.read()).rss);

async function small(fleet: Fleet, sandbox: Sandbox) {
  const { gateway } = await measure.coldStart(sandbox, fleet);
  const resident = await residentOf(gateway);
  const rows = await registrationRows(fleet, gateway, 150);
  const { bytes, documented, longestStall } = await largeDocument(fleet, gateway);
  const taken = `${ms(longestStall)} (documented in ${ms(documented)})`;
  rows.push([
    `Longest stall for GitHub's ${megabytes(bytes)} MB document and its diff`,
    taken,
    '50 ms',
    longestStall <= 50,
  ]);
  return { resident, rows };
}

async function large(fleet: Fleet, sandbox: Sandbox) {
  const { gateway, routing, documented, cpu, mergedBytes } = await measure.coldStart(sandbox, fleet);
  const resident = await residentOf(gateway);
  const registration = await registrationRows(fleet, gateway, 500);
  const ours = median(await measure.remerge(fleet, gateway));
  const { encoding, length, statuses, time } = await measure.unchangedDocument(gateway);
  await gateway.end('SIGTERM');
  const theirs = median(measure.mergeAfresh(fleet.names));
  const ratio = `${ms(ours)}; openapi-merge ${ms(theirs)}: ${(theirs / ours).toFixed(1)}×`;
  const served = `${megabytes(mergedBytes)} MB as ${megabytes(length)} MB of ${encoding}; ${statuses} in ${ms(time)}`;
  const rows: Row[] = [
    ...registration,
    ['New merged document after 1 of 1000 changes', ratio, '10×', theirs / ours >= 10],
    ['Cold start to routing, 1000 services', ms(routing), '2000 ms', routing <= 2000],
    [
      'Cold start to documented, 1000 services',
      `${ms(documented)} (${ms(cpu)} of CPU)`,
      '10000 ms',
      documented <= 10_000,
    ],
    ['Unchanged merged document', served, 'compressed, ETag and 304', encoding === 'gzip' && `${statuses}` === '304'],
  ];
  return { resident, rows };
}

async function idle(fleet: Fleet, sandbox: Sandbox): Promise<Row> {
  const settings = join(sandbox.directory, 'settings.yaml');
  writeFileSync(settings, 'docs: { refreshInterval: 1s }');
  const { gateway } = await measure.coldStart(sandbox, fleet, ['--config', settings]);
  const { fetched, jobs, isSame } = await measure.nothingChanging(fleet, gateway);
  const measured = `${fetched} fetches, ${jobs} parses or rebuilds, ${isSame ? 'same' : 'new'} ETag`;
  return ['Nothing changing, 50 services', measured, 'none', jobs === 0 && isSame];
}

export async function run() {
  const few = await withFleet(50, small);
  const many = await withFleet(1000, large);
  const rows: Row[] = [
    ...few.rows,
    ...many.rows,
    await withFleet(50, idle),
    ['Resident memory, 50 services', `${few.resident} MB`, '150 MB', few.resident <= 150],
    ['Resident memory, 1000 services', `${many.resident} MB`, '300 MB', many.resident <= 300],
  ];
  const cells = rows.map(([what, measured, target, isMet]) => [what, measured, target, isMet ? 'yes' : 'no']);
  printTable('Documents and discovery', ['What', 'Measured', 'Target', 'Met'], cells);
}
