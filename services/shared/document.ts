import { readFileSync } from 'node:fs';
import type { ServerRoute } from '@hapi/hapi';
import { load } from 'js-yaml';
import { packageFile } from '../../gateway/common/package-file.js';

/** Serves `services/<folder>/openapi.yaml` at `path`: as it is if the path ends in `.yaml`, otherwise as JSON. */
export function documentRoute(folder: string, path: string): ServerRoute {
  const yaml = readFileSync(packageFile(`services/${folder}/openapi.yaml`), 'utf8');
  const [text, type] = path.endsWith('.yaml')
    ? [yaml, 'application/yaml']
    : [JSON.stringify(load(yaml)), 'application/json'];
  return { method: 'GET', path, handler: (_request, h) => h.response(text).type(type) };
}
