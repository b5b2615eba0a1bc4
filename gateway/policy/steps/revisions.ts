import { setTimeout as sleep } from 'node:timers/promises';
import type { Refusal } from '../../common/problem-details.js';
import { fitsService, NO_REVISIONS, type Revision, type Revisions } from '../../documents/revision.js';
import type { Instance } from '../../model/service.js';
import { type Eligibility, type GuardedRequest, NO_ROUTE } from '../../proxy/guard.js';
import { RevisionMatch, type RevisionPaths, revisionPathsOf } from '../paths/revision-match.js';
import type { PolicyStep, RevisionChoice, StepSetup } from './step.js';

export const NO_DOCUMENT: Refusal = {
  status: 503,
  detail: "The service's document, which is needed to decide on this request, has not been read yet.",
  headers: { 'retry-after': '5' },
};

const ROUTE_CHANGED: Refusal = {
  status: 503,
  detail: "The service's routes or settings changed while this request waited.",
  headers: { 'retry-after': '1' },
};

const LONGEST_WAIT = 30_000;
const POLL_INTERVAL = 10;

interface LivePaths {
  readonly revisions: Revisions;
  /** The current revision first. Empty while requests must wait, and once the service has changed. */
  readonly live: readonly RevisionPaths[];
  readonly former: readonly RevisionPaths[];
}

/**
 * Gives the later steps the service's live revisions. It holds a request while a first document is being read, or
 * built again for a changed route: to pass it could reveal what is hidden, and to refuse it would fail a deploy.
 */
export function revisionsStep({ service, settings, revisions: latest, prioritize }: StepSetup): PolicyStep {
  const known = new WeakMap<Revision, RevisionPaths>();
  let paths: LivePaths | undefined;
  let waiting: Promise<void> | undefined;

  function pathsOf(revision: Revision | undefined): RevisionPaths {
    const found = (revision && known.get(revision)) ?? revisionPathsOf(service, revision, settings);
    if (revision) known.set(revision, found);
    return found;
  }

  function currentPaths(): LivePaths {
    const revisions = latest();
    if (paths?.revisions === revisions) return paths;
    const live = [...new Set([revisions.current, ...revisions.byInstance.values()])];
    const isReady = !revisions.isPending && live.every((revision) => !revision || fitsService(revision, service));
    const former = revisions.hasUnread ? revisions.former : [];
    paths = { revisions, live: isReady ? live.map(pathsOf) : [], former: former.map(pathsOf) };
    return paths;
  }

  async function wait(): Promise<void> {
    const deadline = performance.now() + LONGEST_WAIT;
    prioritize();
    do await sleep(POLL_INTERVAL, undefined, { ref: false });
    while (latest().isPending && performance.now() < deadline);
    waiting = undefined;
  }

  function choiceFor(request: GuardedRequest): RevisionChoice | undefined {
    const found = currentPaths();
    const [current] = found.live;
    return current && new Choice(new RevisionMatch(current, request), found, request, currentPaths);
  }

  return {
    onRequest(context) {
      context.revisions = choiceFor(context.request);
      if (context.revisions) return undefined;
      waiting ??= wait();
      return waiting.then(() => {
        // The service has left, and its instances were never read.
        if (latest() === NO_REVISIONS) return NO_ROUTE;
        context.revisions = choiceFor(context.request);
        if (context.revisions) return undefined;
        return latest().isPending ? NO_DOCUMENT : ROUTE_CHANGED;
      });
    },
  };
}

class Choice implements RevisionChoice {
  readonly current: RevisionMatch;
  candidates: readonly RevisionMatch[];
  readonly #all: readonly RevisionMatch[];
  readonly #paths: LivePaths;
  readonly #request: GuardedRequest;
  readonly #latest: () => LivePaths;
  readonly #checks: Parameters<RevisionChoice['drop']>[0][] = [];
  #wasRefused = false;

  constructor(current: RevisionMatch, paths: LivePaths, request: GuardedRequest, latest: () => LivePaths) {
    this.current = current;
    this.#all = paths.live.map((each) => (each === current.paths ? current : new RevisionMatch(each, request)));
    this.candidates = this.#all;
    this.#paths = paths;
    this.#request = request;
    this.#latest = latest;
  }

  get isUniform(): boolean {
    return this.#all.length === 1 && !this.#paths.revisions.hasUnread;
  }

  drop(refusalOf: (match: RevisionMatch) => Refusal | undefined): Refusal | undefined {
    this.#checks.push(refusalOf);
    const refusals = this.candidates.map(refusalOf);
    if (!refusals.some(Boolean)) return undefined;
    if (refusals.every(Boolean)) return refusals[0];
    this.#wasRefused = true;
    this.candidates = this.candidates.filter((_, at) => !refusals[at]);
    return undefined;
  }

  prefer(isSuited: (match: RevisionMatch) => boolean): void {
    const suited = this.candidates.filter(isSuited);
    if (suited.length > 0) this.candidates = suited;
  }

  matchOf({ key }: Instance): RevisionMatch | undefined {
    const { byInstance } = this.#paths.revisions;
    const served = byInstance.size === 0 ? this.current.revision : byInstance.get(key);
    return served === this.current.revision ? this.current : this.#all.find(({ revision }) => revision === served);
  }

  /** By the revisions of the moment, since an instance may come or restart between a request and its retry. */
  get eligibilityOf(): RevisionChoice['eligibilityOf'] {
    const latest = this.#latest();
    // If no instance is read any more, as when the service has left, what was known of them still holds.
    const paths = latest.revisions.byInstance.size > 0 ? latest : this.#paths;
    const { byInstance, overdue } = paths.revisions;
    if (byInstance.size === 0 || (this.isUniform && paths === this.#paths)) return undefined;
    return ({ key }) => {
      const served = byInstance.get(key);
      if (!served) return this.#eligibilityOfUnread(overdue.includes(key));
      const isServed = ({ revision }: Pick<RevisionPaths, 'revision'>): boolean => revision?.digest === served.digest;
      if (this.#all.some(isServed)) return this.candidates.some(isServed) ? 'eligible' : 'barred';
      return this.#eligibilityOfLater(paths.live.find(isServed));
    };
  }

  /** A revision that came during the request, such as a slow upload, has not validated it. So it is the last resort. */
  #eligibilityOfLater(paths: RevisionPaths | undefined): Eligibility {
    const match = paths && new RevisionMatch(paths, this.#request, this.current.methods);
    return !match || match.isHidden || this.#checks.some((refusalOf) => refusalOf(match)) ? 'barred' : 'standby';
  }

  /** It may serve any revision that is known, so no live one may refuse the request, and no former one hide it. */
  #eligibilityOfUnread(isOverdue: boolean): Eligibility {
    const hides = (paths: RevisionPaths): boolean =>
      new RevisionMatch(paths, this.#request, this.current.methods).isHidden;
    if (this.#wasRefused || this.#paths.former.some(hides)) return 'barred';
    if (isOverdue && this.candidates.some(({ resolution }) => resolution.isDocumented)) return 'eligible';
    // Once no read instance answers, the last known revision stands for all.
    return this.candidates.length === this.#all.length ? 'standby' : 'barred';
  }
}
