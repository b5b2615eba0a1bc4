import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { type GatewayProcess, until } from '../../chaos/processes.js';
import { type Fleet, mergedTag, timeUntilServed } from './fleet.js';

/** Takes in GitHub's document, then a version that lacks a path, and waits for the diff between them. */
export async function largeDocument(fleet: Fleet, gateway: GatewayProcess) {
  const directory = dirname(createRequire(import.meta.url).resolve('@octokit/openapi'));
  const original = readFileSync(join(directory, 'generated/api.github.com.json'));
  const changed = JSON.parse(original.toString());
  delete changed.paths['/zen'];
  const meta = { 'gateway-spec-base': '/github' };
  const download = (path: string) => fetch(gateway.url + path).then((response) => response.arrayBuffer());

  fleet.setDocument('github', original);
  await gateway.read({ watchStalls: true });
  const started = performance.now();
  await fleet.register('github', 0, { meta });
  const documented = await timeUntilServed(`${gateway.url}/v3/api-docs/github`, started, 100);
  await download('/v3/api-docs');

  const before = await mergedTag(gateway.url);
  fleet.setDocument('github', changed);
  await fleet.register('github', 0, { meta, version: '1' });
  const isDiffed = async () => (await (await fetch(`${gateway.adminUrl}/api/changes`)).text()).includes('/zen');
  await until('the change is in the changelog', isDiffed, { every: 200, within: 120_000 });
  await until('the merged document is new', async () => (await mergedTag(gateway.url)) !== before);
  await download('/v3/api-docs');
  return { bytes: original.length, documented, longestStall: (await gateway.read()).longestStall };
}
