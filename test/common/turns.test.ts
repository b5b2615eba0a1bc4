import { expect, test } from 'vitest';
import { createTurns } from '../../gateway/common/turns.js';

test('a slow task gives way once to each new one, never runs beside it, and still ends', async () => {
  const inTurn = createTurns(5, (task) => task());
  const events: string[] = [];
  const slow = (name: string) => {
    let runs = 0;
    return (signal: AbortSignal) =>
      new Promise((resolve, reject) => {
        events.push(`${name} starts`);
        signal.onabort = () => reject(events.push(`${name} gives way`));
        if (++runs === 2) resolve(name);
      });
  };
  const quick = async () => events.push('quick');
  const results = await Promise.all([slow('a'), slow('b'), quick].map((task) => inTurn(task, {})));
  expect(events).toEqual(['a starts', 'a gives way', 'b starts', 'b gives way', 'quick', 'a starts', 'b starts']);
  expect(results).toEqual(['a', 'b', 5]);
});
