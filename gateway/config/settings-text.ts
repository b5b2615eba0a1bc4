import { readFileSync, statSync } from 'node:fs';
import { codeOf, messageOf, UserError } from '../common/errors.js';
import { decodeText } from '../openapi/text/decode.js';
import { fromYaml } from '../openapi/text/yaml-text.js';
import { isValues, type Layer, layerOf, mapStrings } from './layer.js';

const MAX_BYTES = 1024 * 1024;

const READ_FAILURES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file. Check the path.',
  EISDIR: 'it is a directory. Name a file.',
  EACCES: "permission denied. Let the gateway's user read it.",
};

export function readTextFile(file: string, role: string): string {
  try {
    if (statSync(file).size > MAX_BYTES) throw new Error('it is larger than the limit of 1 MB.');
    return decodeText(readFileSync(file));
  } catch (error) {
    throw new UserError(`Cannot read the ${role} ${file}: ${READ_FAILURES[codeOf(error) ?? ''] ?? messageOf(error)}`);
  }
}

/** Variables are filled in after parsing, so that a value can never change the file's structure. */
export function layerFromYaml(source: string, text: string, env: Readonly<Record<string, string | undefined>>): Layer {
  const values = parse(source, text) ?? {};
  if (!isValues(values)) throw new UserError(`${source} must hold keys and values, such as "port: 8080".`);
  const filled = mapStrings(values, (value, path) =>
    value.replace(/\$(\$?)\{(\w+)(?::-([^}]*))?\}/g, (written, escaped: string, name: string, fallback?: string) => {
      if (escaped) return written.slice(1);
      const found = Object.hasOwn(env, name) ? env[name] : undefined;
      const chosen = found || (fallback ?? found);
      if (chosen !== undefined) return chosen;
      throw new UserError(`${path.join('.')} in ${source} needs the environment variable ${name}, which is not set.`);
    }),
  );
  return layerOf(source, filled);
}

function parse(source: string, text: string): unknown {
  try {
    return fromYaml(text);
  } catch (error) {
    throw new UserError(`Cannot read ${source}: ${messageOf(error)}`);
  }
}
