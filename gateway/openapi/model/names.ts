const LEGAL_NAME = /^[\w.-]+$/;

export const isLegalName = (name: string): boolean => LEGAL_NAME.test(name);

/** A legal component name that stays readable, and in which a letter of another script keeps its identity. */
export function legalName(name: string): string {
  if (isLegalName(name)) return name;
  const spelled = name
    .replaceAll('[]', 'Array')
    .normalize('NFKD')
    .replace(/(?<=[A-Za-z])\p{M}+/gu, '')
    .replace(/(?!\w)[\p{L}\p{N}]/gu, (letter) => `u${letter.codePointAt(0)?.toString(16).toUpperCase()}`);
  return (
    spelled
      .split(/[^\w.-]+/)
      .filter(Boolean)
      .join('_') || 'Unnamed'
  );
}

/** Hands out each name once: a name that is taken gets `_2`, `_3` and so on. */
export function createNamer(reserved: Iterable<string> = [], separator = '_'): (wanted: string) => string {
  const taken = new Set(reserved);
  const counts = new Map<string, number>();
  return (wanted) => {
    let count = counts.get(wanted) ?? 1;
    let name = wanted;
    while (taken.has(name)) name = `${wanted}${separator}${++count}`;
    counts.set(wanted, count);
    taken.add(name);
    return name;
  };
}
