/** A result that is a promise only when something had to be waited for. A request that awaits nothing costs less. */
export type Eventual<Value> = Value | Promise<Value>;

export function andThen<Value, Result>(
  value: Eventual<Value>,
  next: (value: Value) => Eventual<Result>,
): Eventual<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Works on one item after the other, until a result is final. Gives the results so far. */
export function mapInTurn<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Eventual<Result>,
  isFinal?: (result: Result) => boolean,
): Eventual<Result[]> {
  const results: Result[] = [];
  const add = (result: Result): boolean => results.push(result) > 0 && isFinal?.(result) === true;
  async function finish(pending: Promise<Result>): Promise<Result[]> {
    if (add(await pending)) return results;
    for (const item of items.slice(results.length)) if (add(await work(item))) break;
    return results;
  }
  for (const item of items) {
    const result = work(item);
    if (result instanceof Promise) return finish(result);
    if (add(result)) break;
  }
  return results;
}
