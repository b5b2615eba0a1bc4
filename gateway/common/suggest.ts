import { distance } from 'fastest-levenshtein';

/** The known word that a mistyped one most likely meant, if any is near enough. */
export function nearest(word: string, known: readonly string[]): string | undefined {
  const typed = word.toLowerCase();
  const [best] = known
    .map((candidate) => ({ candidate, edits: distance(typed, candidate.toLowerCase()) }))
    .filter(({ candidate, edits }) => edits <= Math.max(2, typed.length / 3) || candidate.toLowerCase().includes(typed))
    .sort((a, b) => a.edits - b.edits);
  return best?.candidate;
}
