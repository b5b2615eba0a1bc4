import { spawnSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { packageFile } from '../../gateway/common/package-file.js';
import { V8_FLAGS } from '../../gateway/common/v8-tuning.js';
import { CLI } from '../support/cli.js';

const TUNING = pathToFileURL(packageFile('dist/gateway/common/v8-tuning.js'));
const node = (...args: string[]) => spawnSync(process.execPath, args, { encoding: 'utf8' });

test('V8 still has the flags that the command sets', () => {
  expect(node(...V8_FLAGS, '-p', '1').stdout).toBe('1\n');
});

test('the young generation stays small, where V8 alone would grow it', () => {
  const megabytesAfter = (setUp: string) => {
    const script = `
      import { setImmediate } from 'node:timers/promises';
      import { getHeapSpaceStatistics } from 'node:v8';
      import { tuneV8 } from '${TUNING}';
      ${setUp};
      const recent = [];
      for (let turn = 0; turn < 3000; turn++) {
        recent[turn % 50] = Array.from({ length: 2000 }, (_, at) => ({ at }));
        await setImmediate();
      }
      console.log(getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space').space_size >> 20);`;
    const { stdout, stderr } = node('--input-type=module', '-e', script);
    expect(stderr).toBe('');
    return Number(stdout);
  };
  expect(megabytesAfter('')).toBeGreaterThan(16);
  expect(megabytesAfter('tuneV8()')).toSatisfy((size) => size >= 4 && size <= 16);
});

test('requests stay fast objects when the first few come far apart', () => {
  const isFastAfter = (setUp: string) => {
    const script = `
      import { IncomingMessage, ServerResponse } from 'node:http';
      import { settleLayoutOf } from '${TUNING}';
      const create = () => new ServerResponse(new IncomingMessage(null));
      ${setUp};
      for (let request = 0; request < 10; request++) { create(); gc(); gc(); }
      console.log(%HasFastProperties(create()));`;
    return node('--allow-natives-syntax', '--expose-gc', '--input-type=module', '-e', script).stdout;
  };
  expect([isFastAfter(''), isFastAfter('settleLayoutOf(create)')]).toEqual(['false\n', 'true\n']);
});

test("the undici engine does not load Node's own copy", () => {
  const engine = pathToFileURL(packageFile('dist/gateway/proxy/transports/undici.js'));
  const loadsIt = (setUp: string) => {
    const script = `
      import { dropBuiltInUndici } from '${TUNING}';
      ${setUp};
      await import('${engine}');
      console.log(process.moduleLoadList.some((name) => name.includes('undici')));`;
    return node('--input-type=module', '-e', script).stdout;
  };
  expect([loadsIt(''), loadsIt('dropBuiltInUndici()')]).toEqual(['true\n', 'false\n']);
});

test("the command does not load Node's own copy of undici", () => {
  const report =
    'process.on("exit", () => console.error(process.moduleLoadList.filter((name) => /http$|undici/.test(name))))';
  const { stderr } = node('--import', `data:text/javascript,${encodeURIComponent(report)}`, CLI, '--version');
  expect(stderr).toContain('NativeModule http');
  expect(stderr).not.toContain('undici');
});
