import { z } from 'zod';
import { duration, headerName, headerValue, httpUrl, listOf, text, wholeNumber } from '../values.js';

export const historySection = z.strictObject({
  keep: wholeNumber(1).default(50),
  ignoreRules: listOf(text).default([]),
  webhook: z
    .strictObject({
      url: httpUrl,
      headers: z.record(headerName, headerValue).default({}),
      timeout: duration().prefault('5s'),
      retries: wholeNumber(0, 10).default(3),
    })
    .optional(),
});
