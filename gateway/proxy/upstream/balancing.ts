import type { Instance } from './instance.js';

/** Smooth weighted round robin: weights of 2 and 1 give a, b, a, and never a burst to one instance. */
export function nextByWeight(instances: readonly Instance[]): Instance | undefined {
  let chosen: Instance | undefined;
  let total = 0;
  for (const instance of instances) {
    instance.credit += instance.target.weight;
    total += instance.target.weight;
    if (chosen === undefined || instance.credit > chosen.credit) chosen = instance;
  }
  if (chosen !== undefined) chosen.credit -= total;
  return chosen;
}

const loadOf = (instance: Instance): number => instance.inFlight / instance.target.weight;

/** The fewest requests in flight for its weight. Ties take turns, or a quiet service would use one instance only. */
export function nextByLoad(instances: readonly Instance[]): Instance | undefined {
  return nextByWeight(leastBy(instances, loadOf));
}

/** For a retry: of the instances that have failed least since their last reply, the least busy. */
export function mostPromising(instances: readonly Instance[]): Instance | undefined {
  const soundest = leastBy(instances, ({ failures }) => failures);
  return leastBy(soundest, loadOf)[0];
}

function leastBy(instances: readonly Instance[], measure: (instance: Instance) => number): Instance[] {
  const least = instances.reduce((lowest, instance) => Math.min(lowest, measure(instance)), Number.POSITIVE_INFINITY);
  return instances.filter((instance) => measure(instance) === least);
}
