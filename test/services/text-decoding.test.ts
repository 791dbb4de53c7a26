import { describe, expect, it } from '@jest/globals';
import { decodeText } from '../../services/text-decoding.js';

const TEXT = 'title: “café” – 5 €\nbody\n';
const little = (text) => Buffer.from(text, 'utf16le');

describe('decodeText', () => {
  it.each([
    ['UTF-8', Buffer.from(TEXT)],
    ['UTF-8 with a BOM', Buffer.from(`\ufeff${TEXT}`)],
    ['UTF-16 LE with a BOM', little(`\ufeff${TEXT}`)],
    ['UTF-16 BE with a BOM', little(`\ufeff${TEXT}`).swap16()],
    ['UTF-16 LE', little(TEXT)],
    ['UTF-16 BE', little(TEXT).swap16()],
    ['Windows-1252', Buffer.from('title: \x93caf\xe9\x94 \x96 5 \x80\nbody\n', 'latin1')],
    ['CRLF', Buffer.from(TEXT.replaceAll('\n', '\r\n'))],
    ['CR', Buffer.from(TEXT.replaceAll('\n', '\r'))],
  ])('reads %s', (_, bytes) => {
    expect(decodeText(bytes)).toBe(TEXT);
  });

  it.each(['plain', 'Исправить разбор файла\n', '修复解析器的错误\n'])(
    'knows %j as UTF-16 with no BOM',
    (text) => {
      expect(decodeText(little(text))).toBe(text);
      expect(decodeText(little(text).swap16())).toBe(text);
    },
  );

  it('does not take a stray zero byte for UTF-16', () => {
    const text = `${'some words '.repeat(9)}\0`;
    expect(decodeText(Buffer.from(text))).toBe(text);
  });

  it('reads an empty file', () => {
    expect(decodeText(Buffer.alloc(0))).toBe('');
  });
});

it('keeps the accents of UTF-8 text that has a stray byte', () => {
  const content = Buffer.concat([Buffer.from('Café '), Buffer.from([0x92])]);
  expect(decodeText(content)).toBe('Café \ufffd');
});
