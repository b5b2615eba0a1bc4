import { setTimeout as sleep } from 'node:timers/promises';
import { merge } from 'openapi-merge';
import { type GatewayProcess, type Sandbox, until } from '../../chaos/processes.js';
import { documentOf, type Fleet, INSTANCES, mergedTag, timeUntilServed } from './fleet.js';

const SAMPLES = 9;
const PAUSE = 300;

export const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;

async function sample(measure: (n: number) => Promise<number>) {
  const values = [];
  for (let n = 0; n < SAMPLES; n++) {
    await sleep(PAUSE);
    values.push(await measure(n));
  }
  return values;
}

/** From spawning the process. */
export async function coldStart(sandbox: Sandbox, { consul, names }: Fleet, flags: string[] = [], cli?: string) {
  const started = performance.now();
  const gateway = await sandbox.startGateway(['--consul', consul.url, ...flags], cli);
  const routing = await timeUntilServed(`${gateway.url}/${names.at(-1)}/Order`, started, 20);
  const allListed = async () => {
    const { urls } = await (await fetch(`${gateway.url}/v3/api-docs/swagger-config`)).json();
    return urls.length > names.length;
  };
  await until('every group is listed', allListed, { every: Math.max(100, names.length / 4), within: 900_000 });
  const merged = await (await fetch(`${gateway.url}/v3/api-docs`)).text();
  const documented = performance.now() - started;
  const { cpu } = await gateway.read();
  const paths = Object.keys(JSON.parse(merged).paths).length;
  if (paths !== names.length * 8) throw new Error(`The merged document has ${paths} paths`);
  return { gateway, routing, documented, cpu, mergedBytes: Buffer.byteLength(merged) };
}

/** From sending the registration until the service is routed and its document is served. */
export function newService(fleet: Fleet, { url }: GatewayProcess) {
  return sample(async (n) => {
    const name = `new${n}`;
    fleet.setDocument(name, documentOf(name));
    const started = performance.now();
    await Promise.all(Array.from({ length: INSTANCES }, (_, instance) => fleet.register(name, instance)));
    await timeUntilServed(`${url}/${name}/Order`, started);
    return timeUntilServed(`${url}/v3/api-docs/${name}`, started);
  });
}

/** The hardest change to find: Consul does not say which service it is in. */
export function uncheckedInstance(fleet: Fleet, { url }: GatewayProcess) {
  return sample(async (n) => {
    const name = fleet.names[Math.floor((((n * 4) % SAMPLES) * (fleet.names.length - 1)) / (SAMPLES - 1))] ?? '';
    const answers = async () => (await (await fetch(`${url}/${name}/Order`)).text()) === String(fleet.ports[INSTANCES]);
    const started = performance.now();
    await fleet.register(name, INSTANCES, { checked: false });
    await until('the new instance answers', answers, { every: 3 });
    return performance.now() - started;
  });
}

/** From the service sending its changed document until the gateway has a new merged one to send. */
export function remerge(fleet: Fleet, { url }: GatewayProcess) {
  return sample(async (n) => {
    const name = fleet.names[n] ?? '';
    const before = await mergedTag(url);
    fleet.setDocument(name, documentOf(name, 1));
    await fleet.register(name, 0, { version: '1' });
    await until('the document is fetched', () => fleet.fetches.at.has(name), { every: 1 });
    await until('the merged document is new', async () => (await mergedTag(url)) !== before, { every: 1 });
    return performance.now() - (fleet.fetches.at.get(name) ?? Number.NaN);
  });
}

/** openapi-merge on the same documents, already parsed, up to its JSON text. */
export function mergeAfresh(names: string[]) {
  return Array.from({ length: 3 }, () => {
    const inputs = names.map((name) => ({
      oas: documentOf(name),
      pathModification: { prepend: `/${name}` },
      dispute: { prefix: `${name}.`, alwaysApply: true },
    }));
    const started = performance.now();
    const result = merge(inputs);
    if (!('output' in result)) throw new Error(`openapi-merge failed: ${result.message}`);
    JSON.stringify(result.output);
    return performance.now() - started;
  });
}

export async function unchangedDocument({ url }: GatewayProcess) {
  const ask = (headers = {}) => fetch(`${url}/v3/api-docs`, { headers: { 'accept-encoding': 'gzip', ...headers } });
  const first = await ask();
  await first.arrayBuffer();
  const statuses = new Set<number>();
  const times = await sample(async () => {
    const started = performance.now();
    statuses.add((await ask({ 'if-none-match': first.headers.get('etag') })).status);
    return performance.now() - started;
  });
  const [encoding, length] = ['content-encoding', 'content-length'].map((name) => first.headers.get(name));
  return { encoding, length: Number(length), statuses: [...statuses], time: median(times) };
}

/** Lets every document be fetched again, twice. */
export async function nothingChanging({ names, fetches }: Fleet, gateway: GatewayProcess) {
  const refetched = async (rounds: number) => {
    const goal = fetches.count + rounds * names.length;
    await until('the documents are fetched again', () => fetches.count >= goal, { every: 100 });
  };
  // The history takes in the first versions in the background, which is not work on an unchanged document.
  const recorded = async () => (await (await fetch(`${gateway.adminUrl}/api/changes`)).json()).versions.length;
  await until('every first version is recorded', async () => (await recorded()) === names.length, { every: 100 });
  await refetched(2);
  const [tag, before, count] = [await mergedTag(gateway.url), await gateway.read(), fetches.count];
  await refetched(2);
  const jobs = (await gateway.read()).jobs - before.jobs;
  return { fetched: fetches.count - count, jobs, isSame: tag === (await mergedTag(gateway.url)) };
}
