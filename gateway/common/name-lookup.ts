import dns, { type LookupAddress } from 'node:dns';
import type { LookupFunction } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';

type Answer = { readonly error: NodeJS.ErrnoException | null; readonly addresses: LookupAddress[] };

const ANSWER_TTL = 5000;
const FAILURE_TTL = 1000;
const SLOW_AFTER = 1000;
/** After so long, a name's former addresses stand in for a lookup that may be stuck behind those of slow names. */
const PATIENCE = 100;
const FORMER_TTL = 3_600_000;

const inFlight = new Map<string, Promise<Answer>>();
const answers = new LRUCache<string, { readonly answer: Answer; readonly at: number }>({ max: 10_000 });
const slowNames = new LRUCache<string, true>({ max: 1000 });
let slowQueue: Promise<unknown> = Promise.resolve();

/**
 * The `lookup` option for `net.connect`. Node runs only two of the system's lookups at once in a process, so a few
 * connections to one slow name would stall all other names. `dns.resolve` has no such limit, but skips the hosts file.
 */
export const sharedLookup: LookupFunction = (name, { all }, callback) => {
  void answerFor(name).then(({ error, addresses }) => {
    const [first] = addresses;
    if (all || first === undefined) callback(error, addresses);
    else callback(null, first.address, first.family);
  });
};

async function answerFor(name: string): Promise<Answer> {
  const known = answers.get(name);
  const age = known ? performance.now() - known.at : Number.POSITIVE_INFINITY;
  if (known && age < (known.answer.error ? FAILURE_TTL : ANSWER_TTL)) return known.answer;
  const answer = inFlight.get(name) ?? startLookup(name);
  const hasFormer = known && !known.answer.error && age < FORMER_TTL;
  return hasFormer ? Promise.race([answer, sleep(PATIENCE, known.answer, { ref: false })]) : answer;
}

function startLookup(name: string): Promise<Answer> {
  // Names that were slow last time take turns, which leaves the other thread to the rest.
  const answer = slowNames.has(name) ? slowQueue.then(() => lookUp(name)) : lookUp(name);
  if (slowNames.has(name)) slowQueue = answer;
  inFlight.set(name, answer);
  return answer;
}

async function lookUp(name: string): Promise<Answer> {
  const startedAt = performance.now();
  const answer = await new Promise<Answer>((resolve) => {
    const hints = process.platform === 'win32' ? 0 : dns.ADDRCONFIG;
    dns.lookup(name, { all: true, hints }, (error, addresses = []) => resolve({ error, addresses }));
  }).catch((error: Error) => ({ error, addresses: [] }));
  if (performance.now() - startedAt > SLOW_AFTER) slowNames.set(name, true);
  else slowNames.delete(name);
  answers.set(name, { answer, at: performance.now() });
  inFlight.delete(name);
  return answer;
}
