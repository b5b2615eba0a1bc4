/** Resolves at the first SIGTERM or SIGINT. Later ones are ignored: `npm` and a terminal both pass Ctrl-C on. */
export function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    process.on('SIGTERM', resolve).on('SIGINT', resolve);
  });
}
