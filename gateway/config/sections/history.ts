import * as z from 'zod';
import { describeUnknownRule, isIgnorable } from '../../common/diff-rules.js';
import { duration, headerName, headerValue, httpUrl, listOf, text, wholeNumber } from './values.js';

const ruleId = text.refine(isIgnorable, { error: ({ input }) => describeUnknownRule(String(input)) });

const webhook = z.strictObject({
  url: httpUrl,
  headers: z.record(headerName, headerValue).default({}),
  timeout: duration().prefault('5s'),
  retries: wholeNumber(0, 10).default(3),
});

export const historySection = z.strictObject({
  keep: wholeNumber(1).default(50),
  ignoreRules: listOf(ruleId).default([]),
  webhook: webhook.optional(),
});

export const findingsSection = z.strictObject({ webhook: webhook.optional() });
