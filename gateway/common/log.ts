import { type DestinationStream, type Logger, pino } from 'pino';
import type { Settings } from '../config/settings.js';

export type { Logger };

export async function createLogger({ level, format }: Settings['log']): Promise<Logger> {
  const readable = format === 'pretty' || (format === 'auto' && process.stdout.isTTY);
  return pino(
    { level, base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (name) => ({ level: name }) } },
    readable ? await terminalStream() : process.stdout,
  );
}

async function terminalStream(): Promise<DestinationStream> {
  const { default: pretty } = await import('pino-pretty');
  return pretty({
    singleLine: true,
    translateTime: 'SYS:HH:MM:ss',
    destination: process.stdout,
    messageFormat: (entry, key) => printable(String(entry[key] ?? '')),
  });
}

/** Others' text must not move a terminal's cursor or forge a line. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
