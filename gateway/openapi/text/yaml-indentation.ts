import { YAMLException } from 'js-yaml';
import { MAX_DEPTH } from './limits.js';

const AMPLE_INDENT = ' '.repeat(4 * MAX_DEPTH);
const MAX_LINES = 200;
const MAX_CHARACTERS_REREAD = 8_000_000;

/**
 * Java's and Python's parsers let a quoted text or a flow collection go on with too little indentation, so documents
 * do it. Blanks mean nothing there, and each such line is indented until the text parses. If it never does, the
 * first error is thrown, as only its position is true.
 */
export function parseReindented<Parsed>(text: string, parse: (text: string) => Parsed): Parsed {
  const errors: unknown[] = [];
  let source = text;
  for (;;) {
    try {
      return parse(source);
    } catch (error) {
      errors.push(error);
      const isAffordable = errors.length <= MAX_LINES && errors.length * text.length <= MAX_CHARACTERS_REREAD;
      const position =
        error instanceof YAMLException && error.reason === 'deficient indentation' && error.mark?.position;
      if (!position || position >= source.length || !isAffordable) throw errors[0];
      const lineStart = source.lastIndexOf('\n', position) + 1;
      source = source.slice(0, lineStart) + AMPLE_INDENT + source.slice(lineStart);
    }
  }
}
