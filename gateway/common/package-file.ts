import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const packageRoot = dirname(createRequire(import.meta.url).resolve('#package'));

/** A file of this package, found alike from the sources, from `dist` and from an installed copy. */
export function packageFile(relativePath: string): string {
  return join(packageRoot, relativePath);
}
