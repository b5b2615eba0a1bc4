import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { packageFile } from '../../gateway/common/package-file.js';

export const CLI = packageFile('dist/gateway/cli/main.js');

interface Options {
  env?: Record<string, string>;
  cwd?: string;
}

/** Starts the built `specgate`, and kills it when the test ends. */
export function startCli(args: string[], { env, cwd }: Options = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(SPECGATE|CONSUL)_/.test(name));
  const child = spawn(process.execPath, [CLI, ...args], { cwd, env: { ...Object.fromEntries(inherited), ...env } });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  const exited = once(child, 'close').then(([code]) => ({ code, ...output }));
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  return { child, output, exited };
}

export const runCli = (args: string[], options?: Options) => startCli(args, options).exited;

export async function temporaryDirectory() {
  const directory = await mkdtemp(join(tmpdir(), 'specgate-'));
  onTestFinished(() => rm(directory, { recursive: true, force: true }));
  return directory;
}
