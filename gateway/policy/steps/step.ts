import type { BodySource } from '../../common/body-source.js';
import type { Eventual } from '../../common/eventual.js';
import type { Refusal } from '../../common/problem-details.js';
import type { Revisions } from '../../documents/revision.js';
import type { Problem } from '../../model/problem.js';
import type { Instance, Service } from '../../model/service.js';
import type { Answer, BodyObserver, GuardedRequest, ReplyHead, Verdict } from '../../proxy/guard.js';
import type { TokenCheck } from '../auth/tokens.js';
import type { Collector, Tally } from '../observing/collector.js';
import type { Deprecations } from '../observing/observations.js';
import type { Called, RevisionMatch } from '../paths/revision-match.js';
import type { Resources } from './resources.js';

/** Builds a step for one service, or none where it is off. It is called again when the service or the settings change. */
export type StepFactory = (setup: StepSetup) => PolicyStep | undefined;

export interface StepSetup extends Resources {
  readonly service: Service;
  /** As they are now: they change while a step lives. */
  revisions(): Revisions;
  deprecations(): Deprecations | undefined;
  readonly collector: Collector;
  /** Asks for the service's documents to be read before any other's. */
  prioritize(): void;
  /** For what traffic brings to light. It is logged once, and shown while the current revision stays. */
  report(problem: Problem): void;
}

export interface PolicyStep {
  /** An answer ends the request, and later steps do not see it. */
  onRequest?(context: RequestContext): Eventual<StepResult>;
  /** Sees every reply, also the refusal of an earlier step. It may add headers, and may read along with the body. */
  onReply?(context: RequestContext, head: ReplyHead): BodyObserver | undefined;
}

export type StepResult = Refusal | Answer | undefined;

type Writable<Fields> = { -readonly [Name in keyof Fields]: Fields[Name] };

/** What the steps know of one request. They fill in its verdict too, which the proxy then applies. */
export interface RequestContext extends Writable<Omit<Verdict, 'eligibilityOf' | 'operationPath' | 'onReply'>> {
  readonly request: GuardedRequest;
  readonly body: BodySource;
  /** Undefined until the `revisions` step has passed. */
  revisions: RevisionChoice | undefined;
  token: TokenCheck | undefined;
  /** The name of the caller's API key, or its token's client. Never a person or an address. */
  callerName: string | undefined;
  /** What a rate limit `by` key or subject counts under. */
  rateLimitName: string | undefined;
  /** It needs no credentials: an open path, or a preflight that the service answers. */
  isOpen: boolean;
  /** Under `validateRequests: report`, the refusal that was not given. */
  unenforced: Refusal | undefined;
  /** What the traffic record has counted the request for, and when, by `performance.now()`. */
  observed: { readonly called: Called; readonly tallies: readonly Tally[]; readonly startedAt: number } | undefined;
}

/** The live revisions that may still get a request. Steps narrow them down, and the proxy keeps to their instances. */
export interface RevisionChoice {
  readonly current: RevisionMatch;
  /** Never empty. The current revision comes first, while it is among them. */
  readonly candidates: readonly RevisionMatch[];
  /** Every instance serves the current revision, or it stands for all. */
  readonly isUniform: boolean;
  /** Drops the candidates that refuse the request. If none would be left, it returns the first refusal. */
  drop(refusalOf: (match: RevisionMatch) => Refusal | undefined): Refusal | undefined;
  /** Keeps only the candidates that are better suited, if there are any. */
  prefer(isSuited: (match: RevisionMatch) => boolean): void;
  /** The match in the revision that an instance serves. Undefined for an unread one beside others that are read. */
  matchOf(instance: Instance): RevisionMatch | undefined;
  readonly eligibilityOf: Verdict['eligibilityOf'];
}
