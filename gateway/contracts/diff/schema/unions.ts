import { shortened } from '../wording.js';
import { matchVariants } from './matching.js';
import { isOneOf } from './members.js';
import type { Pair } from './pair.js';
import { propertiesOf } from './properties.js';
import { type Shape, stated } from './shape.js';
import { covers, enumOf, typesOf } from './types.js';
import { canShareBase, labelOf, type Variant, variantsOf } from './variants.js';

/** `oneOf` and `anyOf` are both read as a choice between variants. */
export function compareUnions(pair: Pair): void {
  const { before, after } = pair;
  if (before.unions.length > 1 || after.unions.length > 1) {
    compareEachUnion(pair);
    return;
  }
  const shareBase = before.unions.length !== after.unions.length || [before, after].every(canShareBase);
  if (before.unions.length === 0 && isAmbiguous(before, after)) {
    pair.report('constraint-added', 'A value that was valid now fits several variants, which oneOf refuses.');
  }
  if (!shareBase) pair.descend('', baseOf(before), baseOf(after));
  compareVariants(pair, variantsOf(before, shareBase), variantsOf(after, shareBase));
}

/** Whether every object of the plain schema fits two variants of the `oneOf` that replaced it. */
function isAmbiguous(plain: Shape, union: Shape): boolean {
  const own = propertiesOf(plain);
  const fits = ({ shape }: Variant): boolean =>
    propertiesOf(shape).size === own.size &&
    [...propertiesOf(shape)].every(
      ([name, each]) => own.has(name) && !enumOf(each.shape) && (!each.required || own.get(name)?.required),
    );
  const isExclusive = union.unions.some(isOneOf) && stated(union, 'discriminator').length === 0;
  return isExclusive && own.size > 0 && variantsOf(union, true).filter(fits).length > 1;
}

const baseOf = (shape: Shape): Shape => shape.reader.combine(shape, []);

function compareEachUnion(pair: Pair): void {
  const [old = [], current = []] = [pair.before, pair.after].map(({ unions, reader }) =>
    unions.map((union) => ({ name: undefined, shape: reader.combine(reader.read(), [union]) })),
  );
  const { matched, removed, added } = matchVariants(old, current, pair.fingerprint);
  pair.descend('', baseOf(pair.before), baseOf(pair.after));
  for (const [from, to] of matched) pair.descend('', from.shape, to.shape);
  if (added.length > 0) pair.report('constraint-added', 'A oneOf or anyOf constraint was added.');
  if (removed.length > 0) pair.report('constraint-removed', 'A oneOf or anyOf constraint was removed.');
}

function compareVariants(pair: Pair, old: readonly Variant[], current: readonly Variant[]): void {
  const { matched, removed, added } = matchVariants(old, current, pair.fingerprint);
  const descend = (from: Variant, to: Variant): void =>
    pair.descend(`<${shortened(labelOf(to))}>`, from.shape, to.shape);
  for (const [from, to] of matched) descend(from, to);
  for (const variant of notCovered(removed, current)) {
    const plain = pair.side === 'request' && plainAround(variant, pair.after, current);
    if (plain) descend(variant, plain);
    else pair.report('variant-removed', `The variant "${shortened(labelOf(variant))}" was removed.`);
  }
  for (const variant of notCovered(added, old)) {
    const plain = pair.side === 'response' && plainAround(variant, pair.before, old);
    if (plain) descend(plain, variant);
    else pair.report('variant-added', `The variant "${shortened(labelOf(variant))}" was added.`);
  }
}

/** A schema with no union can hold any number of variants that only limit it, such as `required: [email]`. */
function plainAround(variant: Variant, shape: Shape, parts: readonly Variant[]): Variant | undefined {
  const describes = (each: Shape): boolean => stated(each, 'properties').length > 0;
  if (shape.unions.length > 0 || (describes(shape) && describes(variant.own ?? variant.shape))) return undefined;
  return parts.find((part) => covers(typesOf(part.shape), typesOf(variant.shape)));
}

/** Leaves out the variants that a bare type on the other side takes in anyway, as `number` does `integer`. */
function notCovered(variants: readonly Variant[], others: readonly Variant[]): Variant[] {
  const isBare = ({ members, unions }: Shape): boolean =>
    unions.length === 0 && members.every((member) => Object.keys(member).every((key) => key === 'type'));
  const bare = others.filter(({ shape }) => isBare(shape) && typesOf(shape)?.join() !== 'object');
  return variants.filter(({ shape }) => !bare.some((other) => covers(typesOf(other.shape), typesOf(shape))));
}
