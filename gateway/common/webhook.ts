import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from './errors.js';
import { createHttpClient, isTransientStatus } from './http-client.js';
import { createLimiter } from './limiter.js';

export interface WebhookTarget {
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly timeout: number;
  readonly retries: number;
}

export interface WebhookSender {
  /** Posts JSON, with retries. Resolves to the reason why that failed, or to undefined. */
  post(target: WebhookTarget, message: object): Promise<string | undefined>;
  idle(): Promise<void>;
  close(): void;
}

interface Failure {
  readonly reason: string;
  readonly isTransient: boolean;
}

const MOST_WAITING = 1000;
const FIRST_PAUSE = 500;
const LONGEST_PAUSE = 30_000;

/** Chat tools show a message's `text`, and would read a name such as `<!channel>` as markup. */
export const withoutMarkup = (text: string, alsoKept = ''): string =>
  text.replace(/[^\p{L}\p{N} .+_→/{}-]/gu, (character) => (alsoKept.includes(character) ? character : '?'));

export function createWebhookSender(): WebhookSender {
  const limit = createLimiter({ width: 4, slowAfter: 1000, most: 16 });
  const deliveries = new Set<Promise<unknown>>();
  const client = createHttpClient();
  let isClosed = false;

  async function attempt(target: WebhookTarget, body: string): Promise<Failure | undefined> {
    try {
      const headers = { 'content-type': 'application/json', ...target.headers };
      const { ok, status } = await client.send(target.url, { method: 'POST', headers, body, timeout: target.timeout });
      return ok ? undefined : { reason: `it answered ${status}`, isTransient: isTransientStatus(status) };
    } catch (error) {
      return { reason: messageOf(error), isTransient: true };
    }
  }

  async function deliver(target: WebhookTarget, body: string): Promise<string | undefined> {
    for (let retry = 0; !isClosed; retry++) {
      const failure = await attempt(target, body);
      if (!failure?.isTransient || retry >= target.retries) return failure?.reason;
      await sleep(Math.min(FIRST_PAUSE * 2 ** retry, LONGEST_PAUSE), undefined, { ref: false });
    }
    return undefined;
  }

  return {
    async post(target, message) {
      if (deliveries.size >= MOST_WAITING) return 'too many calls are waiting';
      const delivery = limit(() => deliver(target, JSON.stringify(message))).finally(() => deliveries.delete(delivery));
      deliveries.add(delivery);
      return delivery;
    },
    idle: async () => void (await Promise.all(deliveries)),
    close() {
      isClosed = true;
      client.close();
    },
  };
}
