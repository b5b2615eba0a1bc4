import type { Refusal } from '../common/problem-details.js';
import { Attempt, type Failure } from './attempt.js';
import type { RoutedRequest } from './exchange.js';
import { type Eligibility, noHealthyInstance } from './guard.js';
import type { Backend } from './upstream/backend.js';
import type { Call } from './upstream/ejection.js';

const DETAILS: Readonly<Record<Failure['kind'], string>> = {
  unreachable: 'could not be reached',
  stale: 'closed the connection without a valid answer',
  lost: 'closed the connection without a valid answer',
  invalid: 'gave an answer that cannot be passed on',
  timeout: 'did not answer in time',
};

/** Sends a request to an instance of its service, and retries on others while that is safe. */
export class RetryLoop {
  readonly #routed: RoutedRequest;
  #failed: readonly Backend[] | undefined;

  constructor(routed: RoutedRequest) {
    this.#routed = routed;
  }

  start(now: number): void {
    const { exchange, upstream, service } = this.#routed;
    const call = upstream.choose(exchange, now, this.#withEligibility('eligible')) ?? this.#standby([]);
    upstream.budget.earn();
    // Marks the request as read, or Node would drain it, which costs four ticks even with no body.
    if (exchange.body === undefined) exchange.message.read(0);
    if (call === undefined) exchange.refuse(noHealthyInstance(service.group));
    else this.#try(call, now, true);
  }

  #onFailure(call: Call, failure: Failure): void {
    const { backend } = call;
    const { kind, cause } = failure;
    const { exchange, upstream } = this.#routed;
    if (kind === 'unreachable') backend.hintUnreachable();
    else if (kind === 'stale' || kind === 'lost') backend.hintRestart();
    if (kind === 'unreachable') upstream.ejector.recordUnreachable(call, cause);
    // A healthy service may close an idle connection.
    else if (kind !== 'stale') upstream.ejector.recordFailure(call, cause);
    const next = this.#mayRetry(failure) ? this.#next(call, failure) : undefined;
    if (next === undefined) {
      upstream.warn({ instance: backend.instance.id, cause, ...exchange.logIds }, 'A request failed');
      exchange.refuse(this.#refusalOf(failure));
      return;
    }
    exchange.retries++;
    upstream.counters.retries++;
    // http-proxy leaves listeners on the request at every attempt.
    exchange.message.setMaxListeners(0);
    this.#try(next, performance.now(), false);
  }

  #try(call: Call, now: number, mayReuse: boolean): void {
    const { exchange } = this.#routed;
    const attempt = new Attempt(this.#routed, call, (...failed) => this.#onFailure(...failed));
    call.backend.calls++;
    exchange.instance = call.backend.instance;
    exchange.attempt = attempt;
    attempt.start(now, mayReuse);
  }

  #mayRetry({ kind, mayHaveArrived }: Failure): boolean {
    const { isSettled, retries, setup, message, isRepeatable } = this.#routed.exchange;
    if (isSettled || message.socket.destroyed || retries >= setup.settings.proxy.retries) return false;
    return kind !== 'timeout' && kind !== 'invalid' && (!mayHaveArrived || isRepeatable);
  }

  /**
   * Only `lost` uses the retry budget. An unreachable instance did no work, and each stale connection
   * follows an earlier success, so neither can multiply the load of an outage.
   */
  #next(failed: Call, { kind }: Failure): Call | undefined {
    const { upstream, exchange } = this.#routed;
    const tried = [...(this.#failed ?? []), failed.backend];
    const isEligible = this.#withEligibility('eligible');
    const other =
      upstream.chooseOther(exchange, (each) => !tried.includes(each) && isEligible?.(each) !== false) ??
      (kind === 'unreachable' ? this.#standby(tried) : undefined);
    if (kind === 'stale') return other ?? (this.#withEligibility('barred')?.(failed.backend) ? undefined : failed);
    this.#failed = tried;
    return other !== undefined && (kind === 'unreachable' || upstream.budget.spend()) ? other : undefined;
  }

  #standby(tried: readonly Backend[]): Call | undefined {
    const { upstream, exchange } = this.#routed;
    const isStandby = this.#withEligibility('standby');
    return isStandby && upstream.chooseOther(exchange, (each) => !tried.includes(each) && isStandby(each));
  }

  #withEligibility(wanted: Eligibility): ((backend: Backend) => boolean) | undefined {
    const eligibilityOf = this.#routed.exchange.verdict?.eligibilityOf;
    return eligibilityOf && (({ instance }) => eligibilityOf(instance) === wanted);
  }

  #refusalOf({ kind, timedOut }: Failure): Refusal {
    return { status: timedOut ? 504 : 502, detail: `The service "${this.#routed.service.group}" ${DETAILS[kind]}.` };
  }
}
