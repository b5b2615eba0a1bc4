/** Thrown from within a check that has used up its allowance. */
export class OverBudget extends Error {}

export interface Allowance {
  /** One step is one schema applied to one value. */
  readonly steps: number;
  readonly milliseconds: number;
  /** Whether a single piece of work may run long, as it can only on a thread of its own. */
  readonly mayBlock: boolean;
}

/** ajv's generated code cannot be interrupted, so it reports here as it goes. */
export interface Meter {
  reset(allowance: Allowance): void;
  step(): void;
  /** Before work that cannot be interrupted once begun. */
  announce(isLong: boolean): void;
  /** For work that is done once and is no fault of the request, such as compiling. */
  pausedFor<Result>(work: () => Result): Result;
  /** For work that may be given up early. Its steps are not held against what follows. */
  within<Result>(milliseconds: number, work: () => Result): Result;
}

const STEPS_BETWEEN_CLOCK_READS = 32;

export function createMeter(): Meter {
  let stepsLeft = 0;
  let deadline = 0;
  let mayBlock = false;
  const checkClock = (): void => {
    if (performance.now() > deadline) throw new OverBudget();
  };
  return {
    reset(allowance) {
      stepsLeft = allowance.steps;
      deadline = performance.now() + allowance.milliseconds;
      mayBlock = allowance.mayBlock;
    },
    step() {
      if (--stepsLeft < 0) throw new OverBudget();
      if (stepsLeft % STEPS_BETWEEN_CLOCK_READS === 0) checkClock();
    },
    announce(isLong) {
      if (isLong && !mayBlock) throw new OverBudget();
      checkClock();
    },
    pausedFor(work) {
      const start = performance.now();
      const result = work();
      deadline += performance.now() - start;
      return result;
    },
    within(milliseconds, work) {
      const outer = { stepsLeft, deadline };
      deadline = Math.min(deadline, performance.now() + milliseconds);
      try {
        return work();
      } finally {
        ({ stepsLeft, deadline } = outer);
      }
    },
  };
}
