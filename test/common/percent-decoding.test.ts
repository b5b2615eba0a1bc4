import { expect, test } from 'vitest';
import { percentDecoded } from '../../gateway/common/percent-decoding.js';
import { servicePatterns } from '../../gateway/openapi/mapping/route-paths.js';

test.each([
  ['caf%C3%A9', 'café'],
  ['%2541', '%41'],
  ['a+b', 'a+b'],
  ['día%2050%', 'día 50%'],
  ['用户%ff%41', '用户\ufffdA'],
])('%s is decoded as %s', (encoded, text) => {
  expect(percentDecoded(encoded)).toBe(text);
});

test('a pattern with an accent and a bare % still names its route', () => {
  expect(servicePatterns([{ prefix: '/d%C3%ADa-50%25', basePath: '' }], ['/día-50%/admin'])).toEqual(['/admin']);
});
