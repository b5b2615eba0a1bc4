import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createLiveSettings } from '../../gateway/config/live-settings.js';
import { temporaryDirectory } from '../support/cli.js';

async function problemsOf(...parts: (string | Buffer)[]) {
  const config = join(await temporaryDirectory(), 'specgate.yaml');
  await writeFile(config, parts);
  return createLiveSettings({ flags: { config }, env: {} }).problems();
}

test.each(['', '\n  \n', '\uFEFF', '# port: 80\n', '---\n'])('a file of %j starts with a problem', async (text) => {
  expect(await problemsOf(text)).toMatchObject([{ message: expect.stringMatching(/specgate.yaml is empty/) }]);
});

test.each([
  ['cp1251', 'cce8f0'],
  ['gbk', 'bdd3bfda'],
  ['shift_jis', '836583588367'],
  ['shift_jis, two kanji', '93fa967b'],
  ['shift_jis, three kanji', '93588ed0967b'],
  ['big5', 'a440a4d1'],
  ['euc_kr', 'b9aebcad'],
  ['cp1253', 'd0fdebe7'],
])('a value in %s is named as garbled, and a comment is let pass', async (_codePage, hex) => {
  const word = Buffer.from(hex, 'hex');
  const message = expect.stringMatching(/is not UTF-8.*garbles portal.title\.$/);
  expect(await problemsOf('portal:\n  title: "', word, '"')).toMatchObject([{ message }]);
  expect(await problemsOf('port: 80 # ', word)).toEqual([]);
});

test.each([
  Buffer.from('{}'),
  Buffer.from('portal: { title: "Мир" }'),
  Buffer.from('\uFEFFportal: { title: "接口文档" }', 'utf16le'),
  Buffer.from('portal: { title: "Größe, ação, «\xa0été\xa0», 5 °C, ¿qué?" }', 'latin1'),
])('a sound file has no problem (%#)', async (bytes) => {
  expect(await problemsOf(bytes)).toEqual([]);
});
