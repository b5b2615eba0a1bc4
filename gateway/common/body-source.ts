import type { IncomingMessage } from 'node:http';
import { DECOMPRESSORS } from './content-coding.js';
import { codeOf } from './errors.js';
import type { Refusal } from './problem-details.js';

/** A request's body, for the checks that must read it before it is forwarded. */
export interface BodySource {
  readonly message: IncomingMessage;
  readonly maxBytes: number;
  /** The same bytes however often it is called. */
  read(): Promise<Buffer | Refusal>;
}

export const hasBody = ({ headers }: IncomingMessage): boolean =>
  headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;

export const tooLarge = (maxBytes: number): Refusal => ({
  status: 413,
  detail: `The body is larger than the ${maxBytes} bytes that the gateway checks.`,
});

/** The body as the service will read it. */
export async function decompressed({ message, maxBytes, read }: BodySource): Promise<Buffer | Refusal> {
  const encoding = message.headers['content-encoding']?.trim().toLowerCase() || 'identity';
  const decompress = DECOMPRESSORS.get(encoding);
  if (!decompress && encoding !== 'identity') {
    const headers = { 'accept-encoding': 'gzip, deflate, br' };
    return { status: 415, detail: 'The gateway cannot check a body in this Content-Encoding.', headers };
  }
  const bytes = await read();
  if (!decompress || !Buffer.isBuffer(bytes) || bytes.length === 0) return bytes;
  try {
    return await decompress(bytes, { maxOutputLength: maxBytes });
  } catch (error) {
    if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') return tooLarge(maxBytes);
    return { status: 400, detail: `The body is not valid ${encoding} data.` };
  }
}
