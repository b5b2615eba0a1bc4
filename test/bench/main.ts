import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { join } from 'node:path';
import { messageOf } from '../../gateway/common/errors.js';
import { packageFile } from '../../gateway/common/package-file.js';

// A part is a folder here whose main.ts exports `run(flags)`.
const here = import.meta.dirname;
const parts = readdirSync(here).filter((name) => existsSync(join(here, name, 'main.ts')));
const [name, ...flags] = process.argv.slice(2);

function npm(cwd: string, ...args: string[]) {
  // Progress goes to stderr, so that stdout is the report alone.
  execFileSync('npm', [...args, '--silent'], { cwd, stdio: ['ignore', 2, 2] });
}

try {
  if (name !== undefined && !parts.includes(name))
    throw new Error(`Usage: npm run bench -- [${parts.join('|')}] [flags]`);
  npm(here, 'install', '--ignore-scripts');
  npm(packageFile('.'), 'run', 'build');
  const memory = Math.round(totalmem() / 2 ** 30);
  console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}, ${memory} GB, Node ${process.version}\n`);
  for (const part of name === undefined ? parts : [name]) {
    const { run } = await import(`./${part}/main.js`);
    await run(flags);
  }
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 2;
}
