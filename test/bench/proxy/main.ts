import { spawnSync } from 'node:child_process';
import { parseArgs } from 'node:util';
import { printTable } from '../markdown.js';
import { Stage, statusOf } from '../stage.js';
import { SCENARIOS, type Scenario } from './scenarios.js';
import { startUpstream } from './upstream.js';
import { measure, type Sample, warmUp } from './wrk.js';

interface Pace {
  readonly rounds: number;
  readonly seconds: number;
  readonly warmUp: number;
  /** An entry and those that are held against it run at the same time, and so meet the same drift of the machine. */
  readonly together: boolean;
}

type Samples = Map<string, Sample[]>;

/** Flags: `--only get,services,policy,observe,post,download`, `--rounds 15`, `--seconds 1`, `--warm-up 15` (CPU seconds), `--together`. */
export async function run(args: string[]) {
  const { values } = parseArgs({
    args,
    options: {
      only: { type: 'string', default: Object.keys(SCENARIOS).join() },
      rounds: { type: 'string', default: '15' },
      seconds: { type: 'string', default: '1' },
      'warm-up': { type: 'string', default: '15' },
      together: { type: 'boolean', default: false },
    },
  });
  const pace = { rounds: Number(values.rounds), seconds: Number(values.seconds), warmUp: Number(values['warm-up']) };
  if (!Object.values(pace).every((count) => Number.isInteger(count) && count > 0)) {
    throw new Error('--rounds, --seconds and --warm-up take a whole number of 1 or more.');
  }
  const chosen = values.only.split(',').map((name) => {
    const scenario = SCENARIOS[name];
    if (scenario === undefined) throw new Error(`--only takes some of ${Object.keys(SCENARIOS)}.`);
    return scenario;
  });
  const missing = ['taskset', 'wrk', 'nginx'].filter((tool) => spawnSync(tool, ['-h']).error);
  if (missing.length > 0) throw new Error(`This part needs Linux, and these on the PATH: ${missing.join(', ')}.`);
  console.log(`## Proxy\n\nMedians of ${pace.rounds} rounds of ${pace.seconds} s, at 50 connections.\n`);
  for (const create of chosen) {
    const scenario = create();
    await Stage.run(async (stage) =>
      report(scenario, await race(stage, scenario, { ...pace, together: values.together })),
    );
  }
}

async function race(stage: Stage, { title, entries }: Scenario, pace: Pace): Promise<Samples> {
  const loadCore = statusOf(process.pid, 'Cpus_allowed_list');
  const arena = { stage, core: loadCore + 1, upstreamPort: await startUpstream(stage, loadCore) };
  const runners = [];
  for (const entry of entries) runners.push({ ...entry, proxy: await entry.start(arena) });
  for (const { proxy, load } of runners) await warmUp(stage, loadCore, proxy, load, pace.warmUp);
  const samples: Samples = new Map(entries.map(({ name }) => [name, []]));
  const references = [...new Set(entries.map(({ against }) => against))];
  const turns = pace.together
    ? references.map((reference) => runners.filter(({ against }) => against === reference))
    : runners.map((runner) => [runner]);
  for (let round = 1; round <= pace.rounds; round++) {
    console.error(`${title}: round ${round} of ${pace.rounds}`);
    for (const turn of turns.reverse()) {
      const measured = turn.map(async ({ name, proxy, load }) => {
        samples.get(name)?.push(await measure(stage, loadCore, proxy, load, pace.seconds));
      });
      await Promise.all(measured);
    }
  }
  return samples;
}

function median(values: number[]) {
  const sorted = values.toSorted((a, b) => a - b);
  return (Number(sorted[(sorted.length - 1) >> 1]) + Number(sorted[sorted.length >> 1])) / 2;
}

function report({ title, entries, targets = [] }: Scenario, samples: Samples) {
  const figure = (name: string, key: keyof Sample) => median((samples.get(name) ?? []).map((sample) => sample[key]));
  // Round by round, since the machine's speed drifts between rounds.
  const speeds = (name: string) => (samples.get(name) ?? []).map(({ perCpuSecond }) => perCpuSecond);
  const ratio = (name: string, against: string) =>
    median(speeds(name).map((speed, round) => speed / Number(speeds(against)[round])));
  const whole = (value: number) => Math.round(value).toLocaleString('en');
  printTable(
    title,
    ['Proxy', 'Requests per CPU second', 'Ratio', 'Requests per second', 'p99 (ms)', 'Resident (MB)'],
    entries.map(({ name, against = entries[0]?.name ?? name }) => [
      name,
      whole(figure(name, 'perCpuSecond')),
      ratio(name, against).toFixed(2),
      whole(figure(name, 'perSecond')),
      figure(name, 'p99Milliseconds').toFixed(1),
      whole(figure(name, 'residentMegabytes')),
    ]),
  );
  const measured = targets.filter(({ against }) => samples.has(against));
  if (measured.length === 0) return;
  printTable(
    `${title}: targets`,
    ['Proxy', 'Against', 'Ratio', 'Target', 'Verdict'],
    measured.map(({ entry, against, atLeast }) => {
      const reached = ratio(entry, against);
      return [entry, against, reached.toFixed(2), atLeast, reached >= atLeast ? 'met' : 'missed'];
    }),
  );
}
