// Each of these would overshoot a thread's heap with one text, on which Node aborts the whole process.
import { expect, test } from 'vitest';
import { documentOf, shopOn, startCatalog, startService } from './setup.js';

async function serving(document: unknown) {
  const started = startCatalog();
  started.catalog.setServices([shopOn([await startService({ '/openapi.json': document })])]);
  await expect.poll(() => started.shop().state, { timeout: 50_000 }).toBe('current');
  return started;
}

function withDeepText(depth: number, lines: number) {
  let schema: object = { description: 'a\n'.repeat(lines) };
  for (let level = 0; level < depth; level++) schema = { properties: { a: schema } };
  return documentOf(['/a'], { components: { schemas: { Deep: schema } } });
}

test('a small document whose aliases and escapes multiply is built', async () => {
  const paths = Array.from({ length: 400 }, (_, at) => `  /p${at}: {get: {description: *text}}`);
  const text = `x-text: &text "’${'\\x01'.repeat(9999)}"`;
  const { shop } = await serving(['openapi: 3.1.0', 'info: {title: Shop}', text, 'paths:', ...paths].join('\n'));
  expect(shop().revisions.current.documents[0].operations).toHaveLength(400);
});

test('a text that YAML indents line by line is converted', async () => {
  const { served } = await serving(withDeepText(100, 75_000));
  expect((await (await served('shop', { format: 'yaml' })).body()).length).toBeGreaterThan(30e6);
});

test('past the largest heap, only that form of the document is refused', async () => {
  const { served, paths } = await serving(withDeepText(100, 1_000_000));
  await expect(served('shop', { format: 'yaml' }).then(({ body }) => body())).rejects.toThrow('limit of 1024 MB');
  expect(await paths('shop')).toEqual(['/shop/a']);
});
