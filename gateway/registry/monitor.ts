import type { CheckDefinition, CheckStatus, CheckType } from './check-definition.js';
import { type Outcome, probe } from './probes.js';

const SHORTEST_INTERVAL = 100;
const ALIAS_INTERVAL = 1000;

interface MonitorOptions {
  readonly check: CheckDefinition;
  readonly type: CheckType;
  readonly status: CheckStatus;
  healthOf(serviceId: string): Outcome;
  onOutcome(outcome: Outcome): void;
  /** The check has been critical for its `DeregisterCriticalServiceAfter`. */
  onAbandoned(): void;
}

export interface Monitor {
  /** What a service says of its own TTL check. */
  update(outcome: Outcome): void;
  stop(): void;
}

/** Keeps one check's status current. Unlike Consul, which staggers them, it runs a new check at once. */
export function startMonitor({ check, type, status, healthOf, onOutcome, onAbandoned }: MonitorOptions): Monitor {
  const stopped = new AbortController();
  let next: NodeJS.Timeout | undefined;
  let reaper: NodeJS.Timeout | undefined;
  let streak = { failing: false, length: 0 };

  function armReaper(current: CheckStatus): void {
    if (current !== 'critical') {
      clearTimeout(reaper);
      reaper = undefined;
    } else if (check.DeregisterCriticalServiceAfter > 0) {
      reaper ??= setTimeout(onAbandoned, check.DeregisterCriticalServiceAfter);
    }
  }

  function report(outcome: Outcome): void {
    armReaper(outcome.status);
    onOutcome(outcome);
  }

  function armTtl(): void {
    clearTimeout(next);
    next = setTimeout(report, check.TTL, { status: 'critical', output: 'TTL expired' });
  }

  async function run(): Promise<void> {
    const outcome = type === 'alias' ? healthOf(check.AliasService) : await probe(check, stopped.signal);
    if (stopped.signal.aborted) return;
    const failing = outcome.status === 'critical';
    streak = { failing, length: streak.failing === failing ? streak.length + 1 : 1 };
    if (streak.length >= (failing ? check.FailuresBeforeCritical : check.SuccessBeforePassing)) report(outcome);
    next = setTimeout(run, Math.max(check.Interval || ALIAS_INTERVAL, SHORTEST_INTERVAL));
  }

  armReaper(status);
  if (type === 'ttl') armTtl();
  else void run();

  return {
    update(outcome) {
      armTtl();
      report(outcome);
    },
    stop() {
      stopped.abort();
      clearTimeout(next);
      clearTimeout(reaper);
    },
  };
}
