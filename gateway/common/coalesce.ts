/** Any number of calls within `milliseconds` run `work` once. It keeps no process alive. */
export function coalesce(milliseconds: number, work: () => void): () => void {
  let pending: NodeJS.Timeout | undefined;
  return () => {
    pending ??= setTimeout(() => {
      pending = undefined;
      work();
    }, milliseconds).unref();
  };
}
