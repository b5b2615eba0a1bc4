import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, type BrowserContextOptions, chromium } from 'playwright-core';
import { afterAll, beforeEach, expect, onTestFinished, vi } from 'vitest';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const MISSING = 'Chromium was not found. Install it, or set CHROMIUM_PATH.';

function findChromium() {
  const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name)));
  return [process.env.CHROMIUM_PATH ?? '', ...onPath, chromium.executablePath()].find((path) => existsSync(path));
}

/**
 * Call at the top of a test file, whose tests then share one Chromium. Without Chromium they are skipped, but fail in CI.
 * Returns a function that opens a URL in a fresh profile. A console error fails the test, unless `allowedErrors` matches it.
 */
export function useBrowser() {
  // These bounds only end a hang. On a busy machine Chromium is many times slower than a socket.
  vi.setConfig({ testTimeout: 180_000 });
  const executablePath = findChromium();
  let browser: Promise<Browser> | undefined;
  if (!executablePath && !process.env.CI) process.stderr.write(`Skipping browser tests. ${MISSING}\n`);

  beforeEach(({ skip }) => {
    if (!executablePath && process.env.CI) throw new Error(MISSING);
    skip(!executablePath, MISSING);
  });
  afterAll(async () => (await browser)?.close());

  return async (
    url: string,
    { allowedErrors, ...options }: BrowserContextOptions & { allowedErrors?: RegExp } = {},
  ) => {
    browser ??= chromium.launch({ executablePath });
    const context = await (await browser).newContext(options);
    context.setDefaultTimeout(60_000);
    const errors: string[] = [];
    const requested: string[] = [];
    context.on(
      'console',
      (message) => message.type() === 'error' && errors.push(`${message.text()} ${message.location().url}`),
    );
    context.on('weberror', (error) => errors.push(String(error.error())));
    context.on('request', (request) => requested.push(request.url()));
    onTestFinished(async () => {
      await context.close();
      expect(errors.filter((error) => !allowedErrors?.test(error))).toEqual([]);
    });
    const page = await context.newPage();
    await page.goto(url);
    return { page, context, requested };
  };
}
