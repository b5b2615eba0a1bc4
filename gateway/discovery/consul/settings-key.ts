import * as z from 'zod';
import type { Problem } from '../../model/problem.js';
import type { ConsulClient, Reply } from './client.js';
import { ConsulError, unexpectedReply } from './consul-error.js';
import { backOff, pause, watch } from './watch.js';

const WAIT = 30_000;

const kvEntry = z.object({ Value: z.string().nullable() }).optional();

/** The text under `consul.settingsKey`. It outlives sessions, and is passed on only when it differs. */
export class SettingsKey {
  private delivered: { readonly text: string | undefined } | undefined;

  constructor(
    private readonly key: string | undefined,
    private readonly onText: (text: string | undefined) => void,
  ) {}

  get isRead(): boolean {
    return this.key === undefined || this.delivered !== undefined;
  }

  /** Until `signal`. It retries by itself, so that a key that cannot be read does not stop discovery. */
  async follow(client: ConsulClient, signal: AbortSignal, onProblem: (problem?: Problem) => void): Promise<void> {
    const { key } = this;
    const onReply = (reply: Reply): boolean => this.take(client, reply);
    for (let failures = 0; key !== undefined && !signal.aborted; failures++) {
      try {
        const first = await client.key(key);
        if (signal.aborted) return;
        onReply(first);
        onProblem();
        failures = 0;
        await watch({
          signal,
          from: first.index,
          wait: WAIT,
          ask: (blocking) => client.key(key, { blocking }),
          onReply,
        });
      } catch (error) {
        if (!(error instanceof ConsulError)) throw error;
        // A first failure is most often the whole agent's, which is reported elsewhere.
        if (failures > 0 && !signal.aborted) {
          onProblem({ ...error.problem, message: `Cannot read the settings key ${key}. ${error.problem.message}` });
        }
      }
      await pause(backOff(failures + 1), signal);
    }
  }

  /** Returns whether the text is new. */
  private take({ address }: ConsulClient, { body }: Reply): boolean {
    const entry = kvEntry.safeParse(body);
    if (!entry.success) throw unexpectedReply(address);
    const text = entry.data && (entry.data.Value ?? '');
    if (this.delivered && this.delivered.text === text) return false;
    this.delivered = { text };
    this.onText(text);
    return true;
  }
}
