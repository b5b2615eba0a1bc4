/** Any number of calls within `milliseconds` run `work` once. It keeps no process alive. */
export function coalesce(milliseconds: number, work: () => void): () => void {
  let isPending = false;
  return () => {
    if (isPending) return;
    isPending = true;
    setTimeout(() => {
      isPending = false;
      work();
    }, milliseconds).unref();
  };
}
