import { type IncomingMessage, OutgoingMessage, type ServerResponse } from 'node:http';
import type { Writable } from 'node:stream';
import { hasBody } from '../common/body-source.js';
import { pairsOf, type RawHeaders } from '../common/raw-headers.js';
import { countBodyChunk } from '../common/v8-tuning.js';

type ReadResult = Buffer | 'too-large' | 'aborted';

/** A client's body. It is not read until a guard asks or an instance is connected, so a retry loses no byte. */
export class RequestBody {
  readonly isChunked: boolean;
  /** The client has sent `Expect: 100-continue` and still waits for the 100. */
  expectsContinue: boolean;
  /** A service may have received some of it. */
  isConsumed = false;
  activeAt = performance.now();
  readonly #message: IncomingMessage;
  readonly #response: ServerResponse;
  /** Read from the client, and not yet forwarded. */
  #held: Buffer[] = [];
  #detach: (() => void) | undefined;
  #isDiscarded = false;
  #bytesRead = 0;
  #limit: { readonly maxBytes: number; onExceeded(): void } | undefined;

  static of(message: IncomingMessage, response: ServerResponse): RequestBody | undefined {
    return hasBody(message) ? new RequestBody(message, response) : undefined;
  }

  private constructor(message: IncomingMessage, response: ServerResponse) {
    this.#message = message;
    this.#response = response;
    this.isChunked = message.headers['transfer-encoding'] !== undefined;
    this.expectsContinue = message.headers.expect !== undefined && message.httpVersionMinor === 1;
  }

  /** Whether the gateway is ready for more, so that any delay is the client's. */
  get awaitsClient(): boolean {
    return this.#detach !== undefined && !this.expectsContinue && !this.#message.complete && !this.#message.isPaused();
  }

  sendContinue(): void {
    if (!this.expectsContinue) return;
    this.expectsContinue = false;
    this.activeAt = performance.now();
    this.#response.writeContinue();
  }

  /** No byte past the limit is forwarded. `onExceeded` is called at once if a guard has already read more. */
  limit(maxBytes: number, onExceeded: () => void): void {
    this.#limit = { maxBytes, onExceeded };
    if (this.#bytesRead > maxBytes) onExceeded();
  }

  /** What it has read is still forwarded, even when that was too much. */
  async read(maxBytes: number): Promise<ReadResult> {
    if (this.#isDiscarded) return 'aborted';
    if (this.#bytesRead > maxBytes || Number(this.#message.headers['content-length']) > maxBytes) return 'too-large';
    this.sendContinue();
    await new Promise<void>((resolve) => {
      const hold = (chunk: Buffer): void => {
        this.#held.push(chunk);
        if (this.#bytesRead > maxBytes) this.detach();
      };
      this.#attach(hold, () => this.detach(), resolve);
    });
    if (this.#isDiscarded) return 'aborted';
    return this.#bytesRead > maxBytes ? 'too-large' : this.#joinHeld();
  }

  /** All of it, if it has arrived and can have no trailers. */
  whole(): Buffer | undefined {
    if (this.isChunked || this.expectsContinue || !this.#message.complete) return undefined;
    for (let chunk = this.#message.read(); chunk !== null; chunk = this.#message.read()) this.#held.push(chunk);
    return this.#joinHeld();
  }

  pipeTo(sink: Writable, trailers: () => RawHeaders): void {
    const write = (chunk: Buffer): void => {
      countBodyChunk(chunk);
      this.isConsumed = true;
      if (!sink.write(chunk)) this.#message.pause();
    };
    const resume = (): void => {
      this.activeAt = performance.now();
      this.#message.resume();
    };
    const end = (): void => {
      if (this.isChunked && sink instanceof OutgoingMessage) sink.addTrailers(pairsOf(trailers()));
      sink.end();
    };
    for (const chunk of this.#held.splice(0)) write(chunk);
    sink.on('drain', resume);
    this.#attach(write, end, () => sink.off('drain', resume));
  }

  /** Stops reading. What has not been read stays for the next reader. */
  detach(): void {
    const detach = this.#detach;
    this.#detach = undefined;
    detach?.();
  }

  /** Reads and drops the rest: closing on unread bytes would reset the connection, and lose the answer. */
  discard(): void {
    this.#isDiscarded = true;
    this.#held = [];
    this.detach();
    this.#message.resume();
  }

  #attach(onChunk: (chunk: Buffer) => void, onEnd: () => void, onDetach: () => void): void {
    const message = this.#message;
    const onData = (chunk: Buffer): void => {
      this.activeAt = performance.now();
      this.#bytesRead += chunk.length;
      if (this.#limit !== undefined && this.#bytesRead > this.#limit.maxBytes) this.#limit.onExceeded();
      else onChunk(chunk);
    };
    this.activeAt = performance.now();
    this.#detach = () => {
      message.off('data', onData).off('end', onEnd).pause();
      onDetach();
    };
    if (message.readableEnded) onEnd();
    else message.on('data', onData).on('end', onEnd).resume();
  }

  #joinHeld(): Buffer {
    const [first] = this.#held;
    const whole = first !== undefined && this.#held.length === 1 ? first : Buffer.concat(this.#held);
    this.#held = [whole];
    return whole;
  }
}
