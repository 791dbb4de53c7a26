import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { judgeFailure } from '../../../services/classify/failure.js';
import { cut, framed, hang, options, PROMPT, read } from './panes.js';
import { LIMITS, LOOK_ALIKES } from './wordings.js';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const MEGABYTE = 1_000_000;
const check = (property, numRuns) => fc.assert(property, { seed: 20260609, numRuns });

const limits = fc.constantFrom(...LIMITS);
const lookAlikes = fc.constantFrom(
  ...Object.entries(LOOK_ALIKES).flatMap(([kind, texts]) => texts.map((text) => [text, kind])),
);
const widths = fc.integer({ min: 20, max: 160 });
const wrappers = fc.constantFrom(hang, (marker, text, width) => cut(marker + text, width));

describe('wrapping at any width', () => {
  const judge = (text, width, wrap) =>
    read(framed([PROMPT, ...wrap('  ⎿  ', text, width)], { width })).verdict;

  it('never changes what a look-alike is', () => {
    check(
      fc.property(lookAlikes, widths, wrappers, ([text, kind], width, wrap) => {
        expect(judge(text, width, wrap).kind).toBe(kind);
      }),
      1500,
    );
  });

  it('never hides a limit, its reset or its model', () => {
    check(
      fc.property(limits, widths, wrappers, ([text, reset, model], width, wrap) => {
        const resetAt = reset && Date.parse(`${reset}Z`);
        expect(judge(text, width, wrap)).toMatchObject({ kind: 'limit', resetAt, model });
      }),
      1000,
    );
  });
});

describe('quoting', () => {
  const texts = fc.oneof(limits, lookAlikes).map(([text]) => text);
  const quoted = fc.tuple(fc.constantFrom('', '  ⎿  ', '∷ ', '⚠ ', '● '), texts);
  const quotes = fc.array(
    quoted.map((parts) => parts.join('')),
    { minLength: 1, maxLength: 3 },
  );
  const calls = fc.constantFrom(
    '● Bash(cat notes)',
    '⏺ Read(a.log)',
    '! cat notes',
    '● a - b (MCP)',
  );

  it('in tool output never makes anything of a wording, even last on the screen', () => {
    check(
      fc.property(calls, quotes, widths, wrappers, (call, lines, width, wrap) => {
        const output = lines.flatMap((line, at) => wrap(at ? '     ' : '  ⎿  ', line, width));
        expect(read(framed([PROMPT, '', call, ...output], { width })).verdict.kind).toBe('none');
      }),
      1000,
    );
  });

  it('in a prompt or a finished reply never makes a limit', () => {
    check(
      fc.property(texts, widths, wrappers, (text, width, wrap) => {
        const reply = [PROMPT, '', ...wrap('● ', `It said ${text}`, width), '', '✻ Baked for 2s'];
        expect(read(framed(reply, { width })).verdict.kind).toBe('none');
        expect(read(framed(wrap('❯ ', text, width), { width })).verdict.kind).toBe('none');
      }),
      500,
    );
  });
});

describe('a reset time in any zone', () => {
  // Printed by Intl, as Claude Code prints it, and not by the library that parses it.
  const print = (instant, timeZone, withDate) =>
    new Date(instant).toLocaleString('en-US', {
      timeZone,
      ...(withDate && { month: 'short', day: 'numeric' }),
      hour: 'numeric',
      minute: '2-digit',
    });

  function expectParsedBack(zone, reset, wait) {
    const withDate = wait > 5 * HOUR;
    const printed = print(reset, zone, withDate);
    const time = printed.replace(':00', '').replace(/\s([AP]M)/, (_, half) => half.toLowerCase());
    const text = `You've hit your limit · resets ${time} (${zone})`;
    const at = reset - wait;
    const minute = reset - (reset % MINUTE);
    // When the clocks go back a time comes twice, and the text cannot say which it means.
    const twin = [2 * HOUR, HOUR, HOUR / 2]
      .map((shift) => minute - shift)
      .find((earlier) => earlier > at - MINUTE && print(earlier, zone, withDate) === printed);
    expect(judgeFailure({ text }, { ...options, at }).resetAt).toBe(twin ?? minute);
  }

  const waits = fc.oneof(fc.nat(5 * HOUR), fc.nat(7 * 24 * HOUR));

  it('parses back to the minute', () => {
    const zones = fc.constantFrom(...Intl.supportedValuesOf('timeZone'));
    const instants = fc.integer({ min: Date.UTC(2025, 0) / 1000, max: Date.UTC(2032, 0) / 1000 });
    check(
      fc.property(zones, instants, waits, (zone, second, wait) =>
        expectParsedBack(zone, second * 1000, wait),
      ),
      400,
    );
  });

  it('parses back to the minute around a change of the clocks', () => {
    const changes = fc.constantFrom(
      ['America/New_York', '2026-03-08T07:00Z'],
      ['America/New_York', '2026-11-01T06:00Z'],
      ['Europe/London', '2026-03-29T01:00Z'],
      ['Europe/London', '2026-10-25T01:00Z'],
      ['Australia/Lord_Howe', '2026-04-04T15:00Z'],
      ['Australia/Lord_Howe', '2026-10-03T15:30Z'],
      ['America/Santiago', '2026-04-05T03:00Z'],
      ['America/Santiago', '2026-09-06T04:00Z'],
    );
    const offsets = fc.integer({ min: -150, max: 150 });
    check(
      fc.property(changes, offsets, waits, ([zone, change], minutes, wait) =>
        expectParsedBack(zone, Date.parse(change) + minutes * MINUTE, wait),
      ),
      400,
    );
  });
});

// A pattern that ran away would hold these past the timeout.
describe('a pane of 1 MB', () => {
  // prettier-ignore
  const pieces = fc.constantFrom(
    ' ', '\n', '1', '1.', 'a', 'at', '(', '"', '{', '·', '─', '│', '?', '…', '\x1b[', '\x1b[2m', '\x1b]',
    '\n  ⎿  ', '\n● ', '\n❯ ', '\n✻ ', '\n ❯ 1. ', '\n\n', 'a@', 'limit', 'resets ', '1h', '1pm', 'usage ',
    "You've hit your ", 'API Error: ', 'error', 'Europe/', '"message":"', 'org', 'credits', 'hourly',
  );
  const starts = fc.constantFrom('', '  ⎿  ', "  ⎿  You've hit your limit · resets ", '● ', '✻ ');
  const fill = (parts) => parts.join('').repeat(MEGABYTE / parts.join('').length);

  it('is read whatever it repeats, and a limit after it is still found', () => {
    check(
      fc.property(starts, fc.array(pieces, { minLength: 1, maxLength: 3 }), (start, parts) => {
        const text = start + fill(parts);
        const rows = cut(text.slice(0, MEGABYTE / 10), 1500).join('\n');
        for (const pane of [text, framed([rows]), framed([], { footer: [rows] })]) {
          expect(read(pane).verdict.snippet.length).toBeLessThanOrEqual(120);
        }
        expect(judgeFailure({ text }, options).snippet.length).toBeLessThanOrEqual(120);
        const limited = framed([text, '', PROMPT, '  ⎿  Weekly limit reached']);
        expect(read(limited).verdict.kind).toBe('limit');
      }),
      60,
    );
  });
});
