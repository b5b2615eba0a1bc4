// A text that overshoots a thread's heap aborts the whole process, so a job asks before it writes a long one.

let longest = Number.POSITIVE_INFINITY;

/** The pool runs the job again with its largest heap. */
export class TextTooLong extends Error {}

/** For this thread. */
export function limitTexts(bytes: number): void {
  longest = bytes;
}

export function checkTextSize(bytes: number): void {
  if (bytes > longest) throw new TextTooLong();
}
