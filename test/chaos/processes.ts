import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { packageFile } from '../../gateway/common/package-file.js';
import { freePort } from '../support/ports.js';

// Real processes of the built package, for the chaos run and the scale benchmark.

const CLI = packageFile('dist/gateway/cli/main.js');

/** Loaded into the gateway ahead of it. It is text because a TypeScript loader would add to the memory measured. */
const GAUGE = `
  import { readdirSync } from 'node:fs';
  import { monitorEventLoopDelay } from 'node:perf_hooks';
  import { getHeapSpaceStatistics } from 'node:v8';
  if (process.send) {
    const delay = monitorEventLoopDelay({ resolution: 5 });
    const post = MessagePort.prototype.postMessage;
    let jobs = 0;
    MessagePort.prototype.postMessage = function (...args) { jobs++; return post.apply(this, args); };
    process.on('message', ({ collect, watchStalls }) => {
      if (collect) { gc(); gc(); }
      const { rss, heapUsed, external } = process.memoryUsage();
      const { user, system } = process.cpuUsage();
      const [descriptors, longestStall] = [readdirSync('/dev/fd').length, delay.max / 1e6];
      const spaces = getHeapSpaceStatistics().filter(({ space_name }) => /code|trusted/.test(space_name));
      const code = spaces.reduce((sum, { space_used_size }) => sum + space_used_size, 0);
      process.send({ rss, heap: heapUsed + external, code, descriptors, longestStall, jobs, cpu: (user + system) / 1e3 });
      if (watchStalls) { delay.reset(); delay.enable(); }
    });
    process.channel.unref();
  }`;

export interface Reading {
  rss: number;
  /** The main thread's heap and buffers. */
  heap: number;
  /** The part of that which is compiled code. */
  code: number;
  descriptors: number;
  /** In milliseconds, since the reading that asked to watch. */
  longestStall: number;
  /** Messages sent to the document threads so far. */
  jobs: number;
  cpu: number;
}

export const megabytes = (bytes: number) => Math.round(bytes / 1e5) / 10;

export async function until(what: string, isTrue: () => unknown, { every = 20, within = 60_000 } = {}) {
  const deadline = performance.now() + within;
  while (
    !(await Promise.resolve()
      .then(isTrue)
      .catch(() => false))
  ) {
    if (performance.now() > deadline) throw new Error(`Gave up waiting until ${what}`);
    await sleep(every);
  }
}

export async function statusOf(url: string) {
  const response = await fetch(url);
  await response.arrayBuffer();
  return response.status;
}

/** Owns some processes and a scratch directory, until `close`. */
export function createSandbox() {
  const directory = mkdtempSync(join(tmpdir(), 'specgate-'));
  const children = new Set<ChildProcess>();
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(SPECGATE|CONSUL)_/.test(name)));
  const clearAway = () => {
    for (const child of children) child.kill('SIGKILL');
    rmSync(directory, { recursive: true, force: true, maxRetries: 5 });
  };
  const interrupt = () => process.exit(130);
  process.on('exit', clearAway).on('SIGINT', interrupt).on('SIGTERM', interrupt);

  function start(args: string[]) {
    const child = spawn(process.execPath, args, { env, stdio: ['ignore', 'pipe', 'inherit', 'ipc'] });
    const exited = once(child, 'exit').finally(() => children.delete(child));
    let output = '';
    children.add(child);
    child.stdout?.on('data', (text) => {
      output += text;
    });
    async function end(signal: NodeJS.Signals): Promise<number | null> {
      child.kill(signal);
      return (await exited)[0];
    }
    return { child, end, output: () => output };
  }

  async function startRegistry(port?: string) {
    const registry = start([CLI, 'registry', '--port', port ?? `${await freePort()}`]);
    await until('the registry listens', () => registry.output().includes('listening'));
    return { ...registry, url: /http:\S+\d/.exec(registry.output())?.[0] ?? '' };
  }

  /** Returns as soon as the process is spawned. */
  async function startGateway(flags: string[], cli = CLI) {
    const [port, adminPort] = [await freePort(), await freePort()];
    const node = ['--expose-gc', '--import', `data:text/javascript,${encodeURIComponent(GAUGE)}`];
    const gateway = start([...node, cli, 'serve', '--port', `${port}`, '--admin-port', `${adminPort}`, ...flags]);
    async function read(options: { collect?: boolean; watchStalls?: boolean } = {}): Promise<Reading> {
      gateway.child.send(options);
      return (await once(gateway.child, 'message', { signal: AbortSignal.timeout(30_000) }))[0];
    }
    return { ...gateway, read, url: `http://127.0.0.1:${port}`, adminUrl: `http://127.0.0.1:${adminPort}` };
  }

  function close() {
    process.off('exit', clearAway).off('SIGINT', interrupt).off('SIGTERM', interrupt);
    clearAway();
  }
  return { directory, start, startRegistry, startGateway, close };
}

export type Sandbox = ReturnType<typeof createSandbox>;
export type GatewayProcess = Awaited<ReturnType<Sandbox['startGateway']>>;
