import { type Shape, stated } from './shape.js';

const isAbsent = ({ members, unions }: Shape): boolean => members.length + unions.length === 0;

const namesMediaType = (shape: Shape): boolean => stated(shape, 'contentMediaType').length > 0;

const isPlainFile = (shape: Shape): boolean =>
  (stated(shape, 'format').includes('binary') || namesMediaType(shape)) &&
  ['minLength', 'maxLength', 'contentEncoding', 'contentSchema'].every((key) => stated(shape, key).length === 0);

/** OpenAPI 3.0 spells a file as a binary string, and 3.1 by `contentMediaType` or by leaving the schema out. */
export function isRestatedFile(...shapes: Shape[]): boolean {
  const files = shapes.filter((shape) => !isAbsent(shape));
  return files.length > 0 && files.every(isPlainFile) && !shapes.every(namesMediaType);
}
