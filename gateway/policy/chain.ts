import { type BodySource, tooLarge } from '../common/body-source.js';
import { messageOf } from '../common/errors.js';
import type { Eventual } from '../common/eventual.js';
import type { Refusal } from '../common/problem-details.js';
import type { BodyObserver, Guard, GuardedRequest, ReplyHead, Verdict } from '../proxy/guard.js';
import { STEPS } from './steps/list.js';
import type { PolicyStep, RequestContext, StepSetup } from './steps/step.js';

const DEFAULT_MAX_BODY = 1024 ** 2;
const ABORTED: Refusal = { status: 400, detail: 'The body ended early.' };
const FAILED: Refusal = { status: 500, detail: 'The gateway could not decide on this request.' };

interface Chain {
  readonly onRequest: readonly NonNullable<PolicyStep['onRequest']>[];
  readonly onReply: readonly NonNullable<PolicyStep['onReply']>[];
  readonly maxBodyRead: number;
  logFailure(error: unknown): void;
}

/** Runs a service's policy steps in order. Only those in use are built, and only one that waits costs a promise. */
export function createGuard(setup: StepSetup): Guard {
  const { service, log } = setup;
  const steps = STEPS.flatMap((create) => create(setup) ?? []);
  const chain: Chain = {
    onRequest: steps.flatMap(({ onRequest }) => onRequest ?? []),
    onReply: steps.flatMap(({ onReply }) => onReply ?? []),
    maxBodyRead: service.settings.maxValidatedBody ?? DEFAULT_MAX_BODY,
    logFailure: (error) => log.error({ service: service.name }, `A policy step failed: ${messageOf(error)}`),
  };
  return (request) => new ChainRun(chain, request).runFrom(0);
}

/** One request's way through the chain: the steps' context, and in the end the proxy's verdict. */
class ChainRun implements RequestContext, Verdict {
  readonly request: GuardedRequest;
  revisions: RequestContext['revisions'];
  token: RequestContext['token'];
  callerName: string | undefined;
  rateLimitName: string | undefined;
  isOpen = false;
  unenforced: Refusal | undefined;
  observed: RequestContext['observed'];
  answer: Verdict['answer'];
  readonly #chain: Chain;
  #body: BodySource | undefined;

  constructor(chain: Chain, request: GuardedRequest) {
    this.#chain = chain;
    this.request = request;
  }

  get body(): BodySource {
    this.#body ??= bodySourceOf(this.request, this.#chain.maxBodyRead);
    return this.#body;
  }

  get eligibilityOf(): Verdict['eligibilityOf'] {
    return this.revisions?.eligibilityOf;
  }

  get operationPath(): string | undefined {
    const operation = this.revisions?.candidates[0]?.entry?.operation;
    return operation?.hidden ? undefined : operation?.path;
  }

  runFrom(first: number): Eventual<Verdict> {
    const steps = this.#chain.onRequest;
    try {
      for (let at = first; at < steps.length && this.answer === undefined; at++) {
        const result = steps[at]?.(this);
        if (!(result instanceof Promise)) this.answer = result;
        else
          return result.then(
            (answer) => this.#resume(answer, at + 1),
            (error) => this.#fail(error),
          );
      }
      return this;
    } catch (error) {
      return this.#fail(error);
    }
  }

  onReply(head: ReplyHead): BodyObserver | undefined {
    let observer: BodyObserver | undefined;
    for (const onReply of this.#chain.onReply) {
      try {
        observer = both(observer, onReply(this, head));
      } catch (error) {
        this.#chain.logFailure(error);
      }
    }
    return observer;
  }

  #resume(answer: Verdict['answer'], next: number): Eventual<Verdict> {
    this.answer = answer;
    return this.runFrom(next);
  }

  #fail(error: unknown): Verdict {
    this.#chain.logFailure(error);
    this.answer = FAILED;
    return this;
  }
}

function both(a: BodyObserver | undefined, b: BodyObserver | undefined): BodyObserver | undefined {
  if (!a || !b) return a ?? b;
  return {
    onData(chunk) {
      a.onData(chunk);
      b.onData(chunk);
    },
    onEnd() {
      a.onEnd();
      b.onEnd();
    },
    onAbort() {
      a.onAbort();
      b.onAbort();
    },
  };
}

function bodySourceOf(request: GuardedRequest, maxBytes: number): BodySource {
  let bytes: ReturnType<BodySource['read']> | undefined;
  const read = async (): ReturnType<BodySource['read']> => {
    const body = await request.readBody(maxBytes);
    return body === 'too-large' ? tooLarge(maxBytes) : body === 'aborted' ? ABORTED : body;
  };
  return {
    message: request.message,
    maxBytes,
    read() {
      bytes ??= read();
      return bytes;
    },
  };
}
