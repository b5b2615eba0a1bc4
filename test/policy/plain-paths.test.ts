import fc from 'fast-check';
import { expect, test } from 'vitest';
import { OperationTrie } from '../../gateway/policy/paths/operation-trie.js';
import { lookUpPath, plainEntryOf, resolutionOfPlain, resolve } from '../../gateway/policy/paths/resolution.js';
import { indexOf, operation } from './harness.js';

const method = fc.constantFrom('GET', 'GET', 'POST', 'HEAD');
const pathOf = (...segments: string[]) =>
  fc.array(fc.constantFrom(...segments), { minLength: 1, maxLength: 3 }).map((all) => `/${all.join('/')}`);
const key = pathOf('a', 'a', 'b', 'b', 'A', '{x}', '{x}', '{y}', '{x}-b', '{rest:path}', '');
const documented = fc.record({ method, key, query: fc.constantFrom('', '', '', '?q=1'), hidden: fc.boolean() });
const call = fc.record({ method, path: pathOf('a', 'a', 'b', 'b', 'A', '7', '7-b', '', 'a.json') });

test('the short way to an operation gives what the full one does', () => {
  let shortWays = 0;
  const property = fc.property(
    fc.array(documented, { maxLength: 8 }),
    fc.array(call, { minLength: 30 }),
    (all, calls) => {
      const operations = all.map(({ method, key, query, hidden }) => operation(`${method} ${key}${query}`, { hidden }));
      const trie = new OperationTrie(indexOf(operations));
      for (const { method, path } of calls) {
        const short = plainEntryOf(trie, method, path);
        if (!short) continue;
        shortWays++;
        expect(resolutionOfPlain(short, path)).toEqual(resolve(lookUpPath('', path, trie), [method], '?q=2'));
      }
    },
  );
  fc.assert(property, { seed: 17, numRuns: 3000 });
  expect(shortWays).toBeGreaterThan(1000);
});
