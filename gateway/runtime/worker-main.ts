// The entry point of a worker process: proxy and policy, fed by the primary.
import { setTimeout as sleep } from 'node:timers/promises';
import { createBirpc } from 'birpc';
import { createLogger } from '../common/log.js';
import { tuneV8 } from '../common/v8-tuning.js';
import type { Settings } from '../config/settings.js';
import { createPolicy } from '../policy/policy.js';
import { createLocalDataPlane, LONGEST_WHILE_BUSY } from './data-plane.js';
import { createMirror } from './mirror.js';
import type { PrimaryCalls, WorkerCalls } from './protocol.js';
import { createCallerOf, createRelay } from './relay.js';

type Running = Omit<WorkerCalls, 'prepare' | 'ping'>;

let running: Running | undefined;

function prepared(): Running {
  if (!running) throw new Error('The worker has not been prepared.');
  return running;
}

const primary = createBirpc<PrimaryCalls, WorkerCalls>(
  {
    async prepare(settings, portalPort) {
      running = await prepare(settings, portalPort);
    },
    update: (update) => prepared().update(update),
    listen: () => prepared().listen(),
    ping: async () => {},
    report: () => prepared().report(),
    takeObservations: async () => running?.takeObservations() ?? [],
    drain: async () => running?.drain(),
  },
  {
    // A send fails only when the primary is gone, and node:cluster then ends this process.
    post: (message) => process.send?.(message, undefined, undefined, () => {}),
    on: (receive) => void process.on('message', receive),
  },
);

async function prepare(first: Settings, portalPort: number): Promise<Running> {
  const log = await createLogger(first.log);
  const mirror = createMirror(first);
  const policy = createPolicy({
    ...mirror,
    log,
    counters: { count: primary.count },
    prioritize: primary.prioritize.asEvent,
  });
  const own = createRelay(portalPort, createCallerOf(mirror.settings));
  const dataPlane = await createLocalDataPlane({
    ...mirror,
    log,
    policy,
    own,
    slots: { takeSlot: primary.takeSlot, freeSlot: primary.freeSlot.asEvent },
    onPossibleRestart: primary.onPossibleRestart.asEvent,
  });
  process.on('SIGTERM', async () => {
    // systemd signals every process. The primary then leads the shutdown, and gets the time that it may linger.
    await sleep(mirror.settings().listener.shutdownDelay + LONGEST_WHILE_BUSY + 1000);
    await dataPlane.drain();
    process.exit(0);
  });
  return {
    update(update) {
      mirror.apply(update);
      log.level = mirror.settings().log.level;
      return dataPlane.refresh();
    },
    listen: async () => void (await dataPlane.start()),
    async report() {
      const problems = (mirror.services() ?? []).map((service) => [service.group, policy.problemsOf(service)] as const);
      return {
        traffic: await dataPlane.report(),
        policyProblems: new Map(problems.filter(([, all]) => all.length > 0)),
      };
    },
    takeObservations: async () => policy.takeObservations(),
    drain: dataPlane.drain,
  };
}

// Ctrl-C reaches the whole process group. The primary gets it too, and leads the shutdown.
process.on('SIGINT', () => {});
// A log whose reader has gone, or whose disk is full, must not stop the traffic.
process.stdout.on('error', () => {});

tuneV8();
await primary.greet();
