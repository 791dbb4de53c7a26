import { expect, it } from '@jest/globals';
import { withoutEscapes } from '../../services/escapes.js';

it.each([
  ['colours', '\x1b[1m\x1b[38;5;174mred\x1b[0m', 'red'],
  ['an underline style', '\x1b[4:3mwavy\x1b[4:0m', 'wavy'],
  ['a link', '\x1b]8;id=1;file:///app/(auth)/a+b,c.ts\x1b\\text\x1b]8;;\x1b\\', 'text'],
  ['a link that never ends', 'one\x1b]8;;https://example.test\ntwo', 'one\ntwo'],
])('takes %s out of a pane', (_, pane, text) => expect(withoutEscapes(pane)).toBe(text));
