import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { messageOf } from '../common/errors.js';
import { packageFile } from '../common/package-file.js';
import { addCheckCommand } from './check.js';
import { addDemoCommand } from './demo.js';
import { addDiffCommand } from './diff.js';
import { addExportCommand } from './export.js';
import { addImpactCommand } from './impact.js';
import { addMergeCommand } from './merge.js';
import { failOnLostOutput, reportFailure } from './output.js';
import { addRegisterCommands } from './register.js';
import { addRegistryCommand } from './registry.js';
import { addRoutesCommand } from './routes.js';
import { addServeCommand } from './serve.js';

const manifest: { version: string; description: string } = JSON.parse(
  readFileSync(packageFile('package.json'), 'utf8'),
);

const program = new Command('specgate').description(manifest.description).version(manifest.version).exitOverride();

addServeCommand(program);
addRoutesCommand(program);
addDemoCommand(program);
addRegistryCommand(program);
addRegisterCommands(program);
addExportCommand(program);
addCheckCommand(program);
addMergeCommand(program);
addDiffCommand(program);
addImpactCommand(program);

process.stdout.on('error', failOnLostOutput);

try {
  await program.parseAsync();
} catch (error) {
  // Commander has printed its own message already.
  if (!(error instanceof CommanderError)) reportFailure(messageOf(error));
  else if (error.exitCode !== 0) process.exitCode = 2;
}
