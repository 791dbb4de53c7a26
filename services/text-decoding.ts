import { isUtf8 } from 'node:buffer';
// Node 20's TextDecoder reads Windows-1252 as Latin-1, which loses curly quotes, dashes and €.
import iconv from 'iconv-lite';

const BYTE_ORDER_MARKS = [
  { encoding: 'utf-32le', mark: [0xff, 0xfe, 0x00, 0x00] },
  { encoding: 'utf-32be', mark: [0x00, 0x00, 0xfe, 0xff] },
  { encoding: 'utf-16le', mark: [0xff, 0xfe] },
  { encoding: 'utf-16be', mark: [0xfe, 0xff] },
  { encoding: 'utf-8', mark: [0xef, 0xbb, 0xbf] },
] as const;

/** The text of a file as any common editor may have saved it, with no BOM and with LF line ends. */
export function decodeText(buffer: Buffer): string {
  const marked = BYTE_ORDER_MARKS.find(({ mark }) => mark.every((byte, at) => buffer[at] === byte));
  const encoding =
    marked?.encoding ?? guessUtf16(buffer) ?? (isMostlyUtf8(buffer) ? 'utf-8' : 'cp1252');
  return iconv.decode(buffer, encoding).replace(/\r\n?/g, '\n');
}

/** Windows-1252 is almost never valid UTF-8 by chance, so a stray byte does not make a file that. */
function isMostlyUtf8(buffer: Buffer): boolean {
  if (isUtf8(buffer)) return true;
  const beyondAscii = buffer.toString().replace(/\p{ASCII}+/gu, '');
  return beyondAscii.replaceAll('\ufffd', '').length * 2 >= beyondAscii.length;
}

/** In UTF-16 each ASCII character, spaces and line ends too, has a zero byte on the same side. */
function guessUtf16(buffer: Buffer): 'utf-16le' | 'utf-16be' | null {
  if (buffer.length % 2 !== 0 || !buffer.includes(0)) return null;
  let little = 0;
  let big = 0;
  for (let at = 0; at < buffer.length; at += 2) {
    if (buffer[at] !== 0 && buffer[at + 1] === 0) little++;
    if (buffer[at] === 0 && buffer[at + 1] !== 0) big++;
  }
  // A stray zero byte does not turn a page of UTF-8 into UTF-16.
  if (isUtf8(buffer) && Math.max(little, big) < buffer.length / 32) return null;
  if (little === big) return null;
  return little > big ? 'utf-16le' : 'utf-16be';
}
