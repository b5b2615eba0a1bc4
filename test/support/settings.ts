import { pino } from 'pino';
import { type SettingsInput, settingsSchema } from '../../gateway/config/settings.js';

export const settingsOf = (input: SettingsInput = {}) =>
  settingsSchema.parse({ port: 0, adminPort: 0, log: { level: 'silent' }, ...input });

/** A real logger whose lines a test can read. */
export function capturedLog() {
  const lines: string[] = [];
  const log = pino({ level: 'debug', base: null }, { write: (line) => lines.push(line) });
  return { log, lines, entries: () => lines.map((line) => JSON.parse(line)) };
}
