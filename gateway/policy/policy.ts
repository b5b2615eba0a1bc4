import type { IncomingMessage } from 'node:http';
import { messageOf } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import type { Refusal } from '../common/problem-details.js';
import type { Settings } from '../config/settings.js';
import type { Problem } from '../openapi/problem.js';
import type { Guard } from '../proxy/guard.js';
import type { Route } from '../routing/route.js';
import { documentProblems } from './document-problems.js';
import type { KnownOperations } from './inspection.js';
import { createOperationTrie, type OperationTrie } from './paths/operation-trie.js';
import { createMemoryCounters, type RateCounters } from './rate-counters.js';
import { type Resources, resourcesFor } from './resources.js';
import { createServiceGuard } from './service-guard.js';
import type { ServiceIndex } from './service-index.js';
import { createChecker } from './validation/checker.js';

export interface PolicyOptions {
  readonly settings: () => Settings;
  readonly log: Logger;
  indexOf(group: string): ServiceIndex | undefined;
  /** Used unless Redis is set, and while it is down. */
  readonly counters?: RateCounters;
}

export interface Policy {
  guardFor(route: Route): Guard;
  checkDocsAccess(message: IncomingMessage, clientAddress: string): Promise<Refusal | undefined>;
  problemsOf(route: Route): readonly Problem[];
  close(): Promise<void>;
}

/** A route's policy under one version of the settings and of its documents. */
interface Plan {
  readonly settings: Settings;
  readonly index: ServiceIndex | undefined;
  guard?: Guard;
  problems?: readonly Problem[];
}

interface Documents extends KnownOperations {
  /** What validation has come across, by message. */
  readonly problems: Map<string, Problem>;
  readonly logged: Set<string>;
}

const MAX_PROBLEMS = 20;

export function createPolicy({ settings, log, indexOf, counters = createMemoryCounters() }: PolicyOptions): Policy {
  const lasting = { log, localCounters: counters, checker: createChecker() };
  const plans = new WeakMap<Route, Plan>();
  const documents = new WeakMap<ServiceIndex, Documents>();
  let resources = resourcesFor(settings(), undefined, lasting);
  let isClosed = false;

  function currentResources(): Resources {
    if (resources.settings !== settings() && !isClosed) resources = resourcesFor(settings(), resources, lasting);
    return resources;
  }

  function planFor(route: Route): Plan {
    const index = indexOf(route.group);
    const known = plans.get(route);
    if (known && known.index === index && known.settings === settings()) return known;
    const plan = { settings: settings(), index };
    plans.set(route, plan);
    return plan;
  }

  function documentsOf({ prefix }: Route, index: ServiceIndex | undefined): Documents | undefined {
    if (!index) return undefined;
    const known = documents.get(index) ?? readIndex(index, prefix);
    if (known) documents.set(index, known);
    return known;
  }

  function problemsIn(plan: Plan, route: Route): readonly Problem[] {
    const known = documentsOf(route, plan.index);
    plan.problems ??= documentProblems(route, known, plan.settings);
    return [...plan.problems, ...(known?.problems.values() ?? [])];
  }

  function createGuard(plan: Plan, route: Route): Guard {
    const known = documentsOf(route, plan.index);
    const { service } = route;
    const logOnce = ({ code, message, remedy }: Problem): void => {
      if (known && !known.logged.has(message)) log.warn({ service, code, remedy }, message);
      known?.logged.add(message);
    };
    const report = (problem: Problem): void => {
      if (!known || known.problems.size >= MAX_PROBLEMS) return;
      known.problems.set(problem.message, problem);
      logOnce(problem);
    };
    for (const problem of problemsIn(plan, route)) logOnce(problem);
    const onFailure = (error: unknown): void => log.error({ service }, `A policy step failed: ${messageOf(error)}`);
    return createServiceGuard({ route, known, report, onFailure }, currentResources());
  }

  return {
    guardFor(route) {
      const plan = planFor(route);
      plan.guard ??= createGuard(plan, route);
      return plan.guard;
    },
    checkDocsAccess: (message, clientAddress) => currentResources().checkDocsAccess(message, clientAddress),
    problemsOf(route) {
      const { tokens, redis } = currentResources();
      const { auth, rateLimit } = route.settings;
      return [
        ...problemsIn(planFor(route), route),
        ...((auth === 'jwt' || auth === 'spec') && tokens ? tokens.problems() : []),
        ...(rateLimit && redis ? redis.problems() : []),
      ];
    },
    async close() {
      isClosed = true;
      await Promise.all([resources.redis?.close(), lasting.checker.close()]);
    },
  };
}

/**
 * Paths are kept relative to the prefix, so an index that was read once stays true when the prefix changes.
 * One that was built for another prefix, and never read, counts as missing until its successor comes.
 */
function readIndex(index: ServiceIndex, prefix: string): Documents | undefined {
  const fits = index.documents.every(({ operations }) => operations.every(({ path }) => path.startsWith(prefix)));
  let trie: OperationTrie | undefined;
  const lazyTrie = (): OperationTrie => {
    trie ??= createOperationTrie(index, prefix);
    return trie;
  };
  return fits ? { index, trie: lazyTrie, problems: new Map(), logged: new Set() } : undefined;
}
