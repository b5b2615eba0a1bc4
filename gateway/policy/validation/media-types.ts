/** `Application/JSON; charset=utf-8` gives `application/json`. */
export const essenceOf = (mediaType: string): string => mediaType.replace(/;.*/s, '').trim().toLowerCase();

export const isJsonType = (mediaType: string): boolean => /[/+]json$/.test(essenceOf(mediaType));

export function parametersOf(mediaType: string): string[] {
  const [, ...parameters] = mediaType.toLowerCase().split(';');
  return parameters.map((parameter) => parameter.replace(/["\s]/g, '')).filter(Boolean);
}

/** The most specific of the documented types that covers the given one. */
export function documentedType(given: string, documented: readonly string[]): string | undefined {
  const essence = essenceOf(given);
  // A service may read `text/plain, application/json` as either.
  if (!/^[\w.+-]+\/[\w.+-]+$/.test(essence)) return undefined;
  const ranges = [essence, essence.replace(/\/.*\+/, '/*+'), essence.replace(/\/.*/, '/*'), '*/*'];
  const range = ranges.find((candidate) => documented.some((type) => essenceOf(type) === candidate));
  const candidates = documented.filter((type) => essenceOf(type) === range);
  const sent = parametersOf(given);
  const agreeing = candidates.filter((type) => parametersOf(type).every((parameter) => sent.includes(parameter)));
  return agreeing.sort((a, b) => b.length - a.length)[0] ?? candidates[0];
}
