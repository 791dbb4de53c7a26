import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { composeTask } from '../../../services/queue/new-task.js';
import { defaultSpec, readTaskFile } from '../../../services/queue/task-file.js';

const read = (content: string | Buffer) => readTaskFile(Buffer.from(content));
const withMatter = (lines: string) => read(`---\n${lines}\n---\nBody`);

const CLEAN = `---
title: Café
priority: high
tags: [a, b]
needs_claude_code: true
depends_on: [001, web:1.10]
model: opus
timeout: 90m
---
Body
`;

describe('a task file', () => {
  it.each<[string, string | Buffer]>([
    ['a clean file', CLEAN],
    ['a BOM', `\ufeff${CLEAN}`],
    ['UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
    ['Windows-1252', Buffer.from(CLEAN, 'latin1')],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['blank lines first', `\n \n${CLEAN}`],
    ['trailing spaces', CLEAN.replaceAll('\n', ' \t\n')],
    ['indentation', CLEAN.replace(/^/gm, '    ')],
    ['upper case', CLEAN.replace(/^\w+:|high|true|opus|90m/gm, (text) => text.toUpperCase())],
    ['other spellings of keys', CLEAN.replace('depends_on', 'dependsOn').replaceAll('_', '-')],
    ['yes', CLEAN.replace('true', 'Yes')],
    ['lists without brackets', CLEAN.replace(/[[\]]/g, '')],
    ['a list indented by tabs', CLEAN.replace('[a, b]', '\n\t- a\n\t- b')],
    ['no space after the colon', CLEAN.replaceAll(': ', ':')],
    ['comments', CLEAN.replace('high', 'high # for now\n# priority: low')],
    ['unknown keys', CLEAN.replace('model', 'note: see: this\nowner: @me\nx:\n  y: z\nmodel')],
    ['unknown lists', CLEAN.replace('model', 'who:\n  - @bob\nfiles:\n- *.ts\nmodel')],
    ['unknown keys that are no YAML', CLEAN.replace('model', 'note: a: b\n  c\nx: "y\nmodel')],
    ['curly quotes, wide letters, a full stop', CLEAN.replace('high', '“ｈｉｇｈ.”')],
    ['colour codes', CLEAN.replace('title: Café', '\x1b[1mtitle: Café\x1b[0m')],
    [
      'a named language and a YAML ending',
      CLEAN.replace('---', '---yaml').replace('\n---', '\n...'),
    ],
  ])('reads the same with %s', (_name, content) => {
    expect(read(content)).toEqual({
      kind: 'task',
      spec: {
        ...defaultSpec('Café'),
        ...{ priority: 'high', tags: ['a', 'b'], needsClaudeCode: true, model: 'opus' },
        ...{ dependsOn: ['001', 'web:1.10'], timeout: 5_400_000 },
      },
    });
  });

  it.each([
    'fix: the parser',
    'fix #12; then $(reboot)',
    '!important',
    '- a dash',
    '[WIP] parser',
    '[WIP]',
    '"this" and "that"',
    '*bold* & `code`',
    '007',
  ])('keeps the unquoted title %s as text', (title) => {
    expect(withMatter(`title: ${title}`)).toMatchObject({ spec: { title } });
  });

  it.each([
    '\n# Fix it\nNow.',
    '---\nFix it',
    '---\n---\nFix it',
    '---\npriority: Medium\n---\nFix it',
  ])('takes its title from the first line of %j', (text) =>
    expect(read(text)).toEqual({ kind: 'task', spec: defaultSpec('Fix it') }),
  );

  it.each(['', ' \n', '\ufeff', '---\npriority: low\n---\n', '---\n'])('is empty as %j', (text) => {
    expect(read(text)).toEqual({ kind: 'empty' });
  });

  it.each([
    [
      '\n\n---\ntitle: a\npriority: urgent\n---\nx',
      /^line 5: priority cannot be "urgent". Use crit/,
    ],
    ['---\ntimeout: 30\n---\nx', /^line 2: timeout .* with a unit/],
    ['---\ntimeout: 0\n---\nx', /^line 2: timeout/],
    ['---\nmodel: --dangerously-skip-permissions\n---\nx', /^line 2: model/],
    ['---\nsession: main\nmodel: opus\n---\nx', /^line 3: a dedicated session keeps its own model/],
    ['---\nneeds_claude_code: maybe\n---\nx', /^line 2: .* yes or no/],
    ['---\npriority: low\nPriority: high\n---\nx', /^line 3: .* also set on line 2/],
    ['---\ntitle: a\ntags: [a, b\n---\nx', /^line 3: the front matter is unreadable/],
    ['---\ntitle: "a\n---\nx', /^line 2: the front matter is unreadable/],
    ['---\nnote: a\n  depends_on: b\n---\nx', /^line 2: the front matter is unreadable/],
    ['---\npriority high\n---\nx', /^line 2: .* no keys/],
    ['---\ntitle: a\n\nDo it.', /^line 1: .* never ends/],
    ['+++\ntitle = "a"\n+++\nx', /^line 1: .* toml/],
    ['\x7fELF\0\0\0\0\0\0\0\0\0', /not text/],
  ])('is refused as %j', (text, reason) => {
    expect(read(text)).toEqual({ kind: 'unreadable', reason: expect.stringMatching(reason) });
  });

  it.each(['---js', '--- JavaScript', '\n---js'])('never runs script after %j', (opening) => {
    const reading = read(`${opening}\n{ title: (globalThis.ranScript = 'yes') }\n---\nx`);
    expect(reading).toMatchObject({ reason: expect.stringContaining('never read or run') });
    expect(globalThis).not.toHaveProperty('ranScript');
  });

  it('keeps a listed tag that starts with #', () => {
    expect(withMatter('tags:\n  - #bug\n  - ui # why')).toMatchObject({
      spec: { tags: ['#bug', 'ui'] },
    });
  });

  // A pattern that is quadratic on these runs for many minutes, far past the test's timeout.
  it.each([
    ['blank lines', (n) => '\n'.repeat(n), 'empty'],
    ['spaces after a rule', (n) => `---${' '.repeat(n)}?`, 'task'],
    ['spaces in a key', (n) => `---\na${' '.repeat(n)}?\n---\nx`, 'unreadable'],
    ['spaces in a value', (n) => `---\nnote: a${' '.repeat(n)}b\n---\nx`, 'task'],
  ])('reads a million %s', (_, text, kind) => expect(read(text(1e6)).kind).toBe(kind));

  it('gives an answer for any front matter', () => {
    const piece = fc.constantFrom(
      ...'title|tags|: |\n|  |- |[|]|{|}|"|*a|&a|#|---|? |!|>|x'.split('|'),
    );
    const property = fc.property(fc.array(piece, { maxLength: 16 }), (pieces) => {
      expect(['task', 'empty', 'unreadable']).toContain(withMatter(pieces.join('')).kind);
    });
    fc.assert(property, { seed: 1, numRuns: 1500 });
  });

  it('reads back any title that it was composed with', () => {
    const titles = fc.string({ minLength: 1 }).filter((title) => title.trim() !== '');
    const property = fc.property(
      fc.oneof(titles, fc.constantFrom('null', '~', 'a # b')),
      (title) => {
        expect(composeTask({ text: 'Body', title }).title).toBe(title.replace(/\s+/g, ' ').trim());
      },
    );
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
