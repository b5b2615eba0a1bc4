import { readdir, readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import type Hapi from '@hapi/hapi';
import { digestOf } from '../common/bytes.js';
import { lazy } from '../common/lazy.js';
import { packageFile } from '../common/package-file.js';
import type { ServedDocument } from '../documents/views.js';
import { NOT_FOUND, refuse } from './hapi-app.js';
import { prebuild, sendPrebuilt } from './prebuilt.js';

export interface StaticFiles {
  /** Changes when any of the package's own files or `salt` does. */
  version(): Promise<string>;
  /** A file asked for under the current version may be cached for good. */
  send(h: Hapi.ResponseToolkit, name: string, version?: string): Promise<Hapi.ResponseObject>;
}

interface Sources {
  /** Folders of this package. Of two files with one name, the later is served. */
  readonly folders: readonly string[];
  /** Paths of further files, by the name to serve. */
  readonly files?: ReadonlyMap<string, string>;
  readonly salt?: string;
}

const MEDIA_TYPES = new Map([
  ['.css', 'text/css; charset=utf-8'],
  ['.js', 'text/javascript; charset=utf-8'],
  ['.svg', 'image/svg+xml'],
]);

/** Nothing is read until it is asked for, and only names that were listed can be. */
export function createStaticFiles({ folders, files = new Map(), salt = '' }: Sources): StaticFiles {
  const listing = lazy(() => listFiles(folders));
  const version = lazy(async () => {
    const paths = [...(await listing()).values()];
    const contents = await Promise.all(paths.map((path) => readFile(path)));
    return (await digestOf(Buffer.concat([Buffer.from(salt), ...contents]))).slice(0, 16);
  });
  const loaders = new Map<string, () => Promise<ServedDocument>>();

  async function send(h: Hapi.ResponseToolkit, name: string, wanted?: string): Promise<Hapi.ResponseObject> {
    const path = files.get(name) ?? (await listing()).get(name);
    const type = MEDIA_TYPES.get(extname(name));
    if (!path || !type) return refuse(h, NOT_FOUND);
    const load = loaders.get(name) ?? lazy(async () => prebuild(await readFile(path)));
    loaders.set(name, load);
    const response = await sendPrebuilt(h, await load(), type);
    // During an upgrade another replica's page may ask for its version, which must not be pinned to these bytes.
    const isCurrent = wanted !== undefined && wanted === (await version());
    return isCurrent ? response.header('cache-control', 'public, max-age=31536000, immutable') : response;
  }

  return { version, send };
}

/** Serves `files` at `base/<name>`, and for good at `base/<version>/<name>`. */
export function assetRoutes(base: string, files: StaticFiles): Hapi.ServerRoute[] {
  return [`${base}/{name}`, `${base}/{version}/{name}`].map((path) => ({
    method: 'GET',
    path,
    handler: ({ params }, h) => files.send(h, String(params.name), String(params.version)),
  }));
}

async function listFiles(folders: readonly string[]): Promise<Map<string, string>> {
  const paths = new Map<string, string>();
  for (const folder of folders.map(packageFile)) {
    const names = (await readdir(folder)).filter((name) => MEDIA_TYPES.has(extname(name)));
    for (const name of names.sort()) paths.set(name, join(folder, name));
  }
  return paths;
}
