import { copyFile, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packageFile } from '../../gateway/common/package-file.js';
import { temporaryDirectory } from '../support/cli.js';
import { runNode, startDemo } from './support.js';

const GENERATOR = packageFile('test/services/generator/node_modules/openapi-typescript/bin/cli.js');
const TSC = packageFile('node_modules/typescript/bin/tsc');

test("a client generated from the demo's merged document type-checks exactly, and calls the demo", async () => {
  const { url } = await startDemo();
  const project = await temporaryDirectory();
  await symlink(packageFile('node_modules'), join(project, 'node_modules'), 'junction');
  await writeFile(join(project, 'package.json'), '{ "type": "module" }');
  await copyFile(packageFile('test/services/fixtures/client.ts'), join(project, 'client.ts'));

  await runNode([GENERATOR, `${url}/v3/api-docs`, '--output', 'api.ts'], project);
  await runNode([TSC, '--strict', '--module', 'nodenext', 'client.ts'], project);
  const script = `import('./client.js').then(({ run }) => run('${url}')).then(JSON.stringify).then(console.log)`;
  expect(JSON.parse(await runNode(['--eval', script], project))).toEqual({
    analysts: ['Sample Employee 8', 'Sample Client'],
    managerId: null,
    costCenter: 'SAMPLE-300',
  });
}, 120_000);
