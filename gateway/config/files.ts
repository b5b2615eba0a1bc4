import { accessSync, constants } from 'node:fs';
import { resolve } from 'node:path';
import { UserError } from '../common/errors.js';
import { type KeyPath, type Layer, mapStrings } from './layer.js';
import type { Settings } from './settings.js';

const TLS_FILE_KEY = /^(listener\.tls|consul|proxy)\.(ca|cert|key)File$/;
const OTHER_FILE_KEY = /^(dataDir|portal\.(logo|css|scripts)|services\..+\.specFile)$/;

function namesFile(path: KeyPath, value: string): boolean {
  const key = path.join('.');
  return (TLS_FILE_KEY.test(key) || OTHER_FILE_KEY.test(key)) && value !== '' && !/^(https?|data):/.test(value);
}

/** A path in a settings file is relative to that file, wherever the gateway is started. */
export function withPathsFrom(directory: string, { source, values }: Layer): Layer {
  return {
    source,
    values: mapStrings(values, (value, path) => (namesFile(path, value) ? resolve(directory, value) : value)),
  };
}

/** Without these files there is no traffic, so a wrong path is refused with the settings that hold it. */
export function checkTlsFiles(settings: Settings): void {
  mapStrings(settings, (value, path) => {
    const key = path.join('.');
    try {
      if (TLS_FILE_KEY.test(key)) accessSync(value, constants.R_OK);
      return value;
    } catch {
      // A key pasted in place of its path must not be printed.
      const shown = value.includes('-----BEGIN') ? 'PEM text' : value;
      throw new UserError(
        `${key} names ${shown}, which is not a file that can be read. Check the path and its rights.`,
      );
    }
  });
}
