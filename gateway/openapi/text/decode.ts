import { isUtf8 } from 'node:buffer';

// Bytes 0x80 to 0x9F. Some releases of Node decode this code page as Latin-1, so TextDecoder cannot be used.
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';
const UTF8_SEQUENCE_OR_BYTE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;
const UTF8_WORD = /(?:[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}){2,64}/g;

/** Reads UTF-8, UTF-16 and UTF-32, with or without a byte-order mark, and anything else as Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  const text = decode(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)).replace(/^\uFEFF+/, '');
  return text.endsWith('\x1a') ? text.slice(0, -1) : text; // The end-of-file mark that `copy` appends on Windows.
}

// Western text has few accented letters in a row, and Cyrillic, Chinese or Korean in a code page has little else.
// Shift JIS and Big5 pair each such byte with one that may be ASCII, but start with bytes that Western words lack.
const NON_WESTERN = /[\x80-\xff]{4}|[\xc0-\xff]{3}|(?:[\x81-\x90\xa4-\xba][\x40-\x7e\x80-\xfe]){2}/;
// Most kanji start with a byte that is a quotation mark or a dash in Western text, so `“I’m` must not count.
const KANJI = /[\x91-\x9f][\x80-\xfc][\x81-\x9f][\x40-\x7e]|(?:[\x81-\x9f][\x40-\x7e\x80-\xfc]){3}/;

/** Whether `decodeText` has probably garbled it. */
export function isOtherCodePage(bytes: Uint8Array): boolean {
  if (isUtf8(bytes) || bytes.subarray(0, 4).includes(0)) return false;
  const text = Buffer.from(bytes).toString('latin1').replace(UTF8_WORD, '');
  return NON_WESTERN.test(text) || KANJI.test(text);
}

// JSON and YAML start with an ASCII character, so zero bytes give the encoding away (YAML 1.2, 5.2).
function decode(bytes: Buffer): string {
  const start = bytes.subarray(0, 4).toString('hex');
  if (/^0000(feff|00..)/.test(start)) return fromUtf32(bytes, (offset) => bytes.readUInt32BE(offset));
  if (/^(fffe|..00)0000/.test(start)) return fromUtf32(bytes, (offset) => bytes.readUInt32LE(offset));
  if (/^(feff|00..)/.test(start)) return new TextDecoder('utf-16be').decode(bytes);
  if (/^(fffe|..00)/.test(start)) return bytes.toString('utf16le');
  return isUtf8(bytes) ? bytes.toString() : fromWindows1252(bytes);
}

function fromUtf32(bytes: Buffer, read: (offset: number) => number): string {
  const characters = Array.from({ length: bytes.length >> 2 }, (_, index) => read(index * 4));
  return characters.map((code) => String.fromCodePoint(code > 0x10ffff ? 0xfffd : code)).join('');
}

function fromWindows1252(bytes: Buffer): string {
  const latin1 = bytes.toString('latin1');
  const sequences = (latin1.match(UTF8_SEQUENCE_OR_BYTE) ?? []).map((match) => match.length > 1);
  // A stray byte pasted into a UTF-8 file must not garble all the rest.
  const mostlyUtf8 = sequences.filter(Boolean).length * 2 >= sequences.length;
  return latin1.replace(mostlyUtf8 ? UTF8_SEQUENCE_OR_BYTE : /[\x80-\x9f]/g, (match) =>
    match.length > 1 ? Buffer.from(match, 'latin1').toString() : (WINDOWS_1252[match.charCodeAt(0) - 0x80] ?? match),
  );
}
