import { digestOfText } from '../../common/bytes.js';
import type { ProblemTracker } from '../../common/problem-log.js';
import { createWebhookSender, type WebhookSender, withoutMarkup } from '../../common/webhook.js';
import type { Settings } from '../../config/settings.js';
import { type Finding, isOpen } from './findings.js';
import { findingReportOf } from './report.js';

interface WebhookOptions {
  readonly settings: () => Settings;
  readonly problems: ProblemTracker;
  /** Undefined if it is gone, or its operation is hidden. */
  findingOf(group: string, key: string): Finding | undefined;
  /** Resolves when the findings would not be new again after a crash. */
  save(): Promise<void>;
  /** False if another replica announces it. */
  claim(id: string): Promise<boolean>;
}

export interface FindingsWebhook extends Omit<WebhookSender, 'post'> {
  add(group: string, keys: readonly string[]): void;
  /** Posts the findings that have waited long enough, or all. */
  flush(all?: boolean): Promise<void>;
}

const FAILED = 'findings-webhook-failed';
/** A name in a new finding may be the first of many, and then be folded away as a value. */
const SETTLING_TIME = 2000;

export function createFindingsWebhook({ settings, problems, findingOf, save, claim }: WebhookOptions): FindingsWebhook {
  const { post, idle, close } = createWebhookSender();
  let waiting: { readonly group: string; readonly key: string; readonly dueAt: number }[] = [];

  async function announce(group: string, finding: Finding): Promise<void> {
    const { webhook } = settings().findings;
    const report = findingReportOf(finding);
    const parts = [group, report.kind, report.method, report.path, report.pointer, report.message];
    // Pointers and messages need these three characters, none of which makes a link or a mention.
    const text = withoutMarkup(parts.filter(Boolean).join(' '), '*,"');
    const failure = webhook && (await post(webhook, { text, group, ...report }));
    if (failure === undefined) return problems.clear(FAILED);
    const message = `The webhook was not told of a finding in ${group}: ${failure}.`;
    problems.raise({ code: FAILED, message, remedy: 'Check findings.webhook and its receiver.' });
  }

  return {
    add(group, keys) {
      if (settings().findings.webhook)
        waiting.push(...keys.map((key) => ({ group, key, dueAt: Date.now() + SETTLING_TIME })));
    },
    async flush(all = false) {
      const now = all ? Number.POSITIVE_INFINITY : Date.now();
      const due = waiting.filter(({ dueAt }) => dueAt <= now);
      if (due.length === 0) return;
      waiting = waiting.slice(due.length);
      await save();
      for (const { group, key } of due) {
        const finding = findingOf(group, key);
        if (finding && isOpen(finding) && (await claim(digestOfText(`${group} ${key}`)))) void announce(group, finding);
      }
    },
    idle,
    close,
  };
}
