/** The gateway answers these, and all below them, itself. */
export const OWN_PATHS: readonly string[] = [
  '/swagger',
  '/swagger-ui',
  '/swagger-ui.html',
  '/v3/api-docs',
  '/v3/api-docs.yaml',
  '/healthz',
  '/readyz',
];

/** Whether `path` is `prefix` or lies below it, by whole segments. */
export function isUnder(path: string, prefix: string): boolean {
  return path.startsWith(prefix) && (path.length === prefix.length || path[prefix.length] === '/');
}

export function isOwnPath(path: string): boolean {
  return OWN_PATHS.some((own) => isUnder(path, own));
}
