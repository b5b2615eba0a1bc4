import { posix } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseRequestTarget } from '../../gateway/proxy/request-target.js';

const PIECES = ['/', '/', '.', '..', '%2e', '%2E', '%2f', '%5C', '\\', ';', ';a', '%3b', 'a'];
const paths = fc.array(fc.constantFrom(...PIECES), { maxLength: 10 }).map((pieces) => `/${pieces.join('')}`);

const withSlashes = (path: string) => path.replaceAll('\\', '/');
const withoutParameters = (path: string) => path.replace(/;[^/]*/g, '');
const READINGS = [
  (path: string) => new URL(path, 'http://a').pathname,
  (path: string) => withSlashes(decodeURIComponent(path)),
  (path: string) => withSlashes(decodeURIComponent(withoutParameters(path))),
  (path: string) => withoutParameters(withSlashes(decodeURIComponent(path))),
];

test('an accepted path stays under a base path, however a server reads it', () => {
  const staysInside = fc.property(paths, (raw) => {
    const target = parseRequestTarget(raw);
    if (!('path' in target)) return;
    for (const read of READINGS) expect(posix.normalize(`${read(`/base${target.path}`)}/`)).toMatch(/^\/base\//);
  });
  fc.assert(staysInside, { seed: 1, numRuns: 5000 });
});

test('an accepted path is accepted again unchanged', () => {
  const isStable = fc.property(paths, (raw) => {
    const target = parseRequestTarget(raw);
    if ('path' in target) expect(parseRequestTarget(target.path)).toEqual(target);
  });
  fc.assert(isStable, { seed: 2, numRuns: 2000 });
});
