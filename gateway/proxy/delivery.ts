import type { Refusal } from '../common/problem-details.js';
import { Attempt, type AttemptOwner, type Failure } from './attempt.js';
import type { Passage } from './passage.js';
import type { Instance } from './upstream/instance.js';

/** RFC 9110, 9.2.2. */
const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE', 'QUERY']);

const DETAILS: Readonly<Record<Failure['kind'], string>> = {
  unreachable: 'could not be reached',
  stale: 'closed the connection without a valid answer',
  lost: 'closed the connection without a valid answer',
  invalid: 'gave an answer that cannot be passed on',
  silent: 'did not answer in time',
};

/** Takes a request to an instance of its service, and to others while that is safe. */
export class Delivery implements AttemptOwner {
  readonly passage: Passage;
  #failed: readonly Instance[] | undefined;

  constructor(passage: Passage) {
    this.passage = passage;
  }

  get isRepeatable(): boolean {
    const { method, body } = this.passage.exchange;
    return IDEMPOTENT.has(method) && !body?.isConsumed;
  }

  start(now: number): void {
    const { exchange, service, route } = this.passage;
    const instance = service.choose(exchange.setup.settings.proxy, now);
    service.budget.earn();
    // Node runs a request that nobody has read through to its end, which takes four ticks even with no body.
    if (exchange.body === undefined) exchange.message.read(0);
    if (instance !== undefined) {
      this.#try(instance, now, true);
      return;
    }
    const detail = `The service "${route.group}" has no healthy instance.`;
    exchange.refuse({ status: 503, detail, headers: { 'Retry-After': '1' } });
  }

  onFailure(instance: Instance, failure: Failure): void {
    const { exchange, service } = this.passage;
    // Closing an idle connection is a service's right, and says nothing of its health.
    if (failure.kind !== 'stale') service.noteFailure(instance, failure.cause, exchange.setup.settings.proxy);
    const next = this.#mayRetry(failure) ? this.#next(instance, failure) : undefined;
    if (next === undefined) {
      service.warn({ instance: instance.target.id, cause: failure.cause, ...exchange.logIds }, 'A request failed');
      exchange.refuse(this.#refusalOf(failure));
      return;
    }
    exchange.retries++;
    service.counters.retries++;
    // http-proxy leaves listeners on the request at every attempt.
    exchange.message.setMaxListeners(0);
    this.#try(next, performance.now(), false);
  }

  #try(instance: Instance, now: number, mayReuse: boolean): void {
    const { exchange } = this.passage;
    const attempt = new Attempt(this, instance);
    exchange.instanceId = instance.target.id;
    exchange.work = attempt;
    attempt.start(now, mayReuse);
  }

  #mayRetry({ kind, mayHaveArrived }: Failure): boolean {
    const { isSettled, retries, setup, message } = this.passage.exchange;
    if (isSettled || message.socket.destroyed || retries >= setup.settings.proxy.retries) return false;
    return kind !== 'silent' && kind !== 'invalid' && (!mayHaveArrived || this.isRepeatable);
  }

  /**
   * Only `lost` draws on the budget. An unreachable instance did no work, and each stale connection
   * stands for an earlier success, so neither can multiply the load of an outage.
   */
  #next(instance: Instance, { kind }: Failure): Instance | undefined {
    const { service } = this.passage;
    const tried = [...(this.#failed ?? []), instance];
    const other = service.chooseOther(tried);
    if (kind === 'stale') return other ?? instance;
    this.#failed = tried;
    return other !== undefined && (kind === 'unreachable' || service.budget.spend()) ? other : undefined;
  }

  #refusalOf({ kind, timedOut }: Failure): Refusal {
    return { status: timedOut ? 504 : 502, detail: `The service "${this.passage.route.group}" ${DETAILS[kind]}.` };
  }
}
