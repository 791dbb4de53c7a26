import { describe, expect, it } from '@jest/globals';
import { createUsageScanner } from '../../../services/usage/usage-scanner.js';
import { createFakeFiles } from '../../fakes/fake-files.js';
import { systemError } from '../../fakes/system-error.js';
import { DAY, HOUR, MINUTE, NOW, reply } from './transcript-lines.js';

const A = '/a/projects/p/talk.jsonl';
const B = '/b/projects/p/talk.jsonl';
const LIMITS = { hourly_msgs: 10, weekly_msgs: 1000 };
const NONE = { hourly_msgs: 0, weekly_msgs: 0 };
const BULK = `${'x'.repeat(100_000)}\n`;

function setUp({ a = LIMITS, b = LIMITS } = {}) {
  const clock = { now: NOW };
  const now = () => clock.now;
  const files = createFakeFiles({ now });
  const seen = { bytes: 0, warnings: [] };
  const { readRange } = files;
  files.readRange = async (...range) => {
    const bytes = await readRange(...range);
    seen.bytes += bytes?.length ?? 0;
    return bytes;
  };
  const start = () =>
    createUsageScanner({
      files,
      now,
      stateDir: '/state',
      log: { warn: (message) => seen.warnings.push(message) },
      accounts: [
        { name: 'a', home: '/a', limits: a },
        { name: 'b', home: '/b', limits: b },
      ],
    });
  return { files, clock, seen, start, scanner: start() };
}

/** Replies this week, by account. */
async function counts(scanner) {
  const usage = [...(await scanner.scan())];
  return Object.fromEntries(usage.map(([name, { week }]) => [name, Math.round(week.used * 1000)]));
}

describe('the estimate', () => {
  it('counts each window against its limit, subagents too', async () => {
    const { files, scanner } = setUp({ b: NONE });
    files.put(
      A,
      [8 * DAY, 7 * HOUR, 4 * HOUR, HOUR].map((age) => reply(`${age}`, NOW - age)).join(''),
    );
    files.put('/a/projects/p/talk/subagents/agent-1.jsonl', reply('sub'));
    expect([...(await scanner.scan())]).toEqual([
      [
        'a',
        {
          source: 'estimated',
          at: NOW,
          fiveHour: { used: 0.2, resetsAt: NOW + 4 * HOUR },
          week: { used: 0.004, resetsAt: null },
        },
      ],
    ]);
  });

  it('stops at 1, and leaves out a window with no limit', async () => {
    const { files, scanner } = setUp({ a: { hourly_msgs: 1, weekly_msgs: 0 } });
    files.put(A, reply('1') + reply('2'));
    expect((await scanner.scan()).get('a')).toMatchObject({ fiveHour: { used: 1 }, week: null });
  });

  it('lets replies, and then their cache, expire', async () => {
    const { files, clock, scanner } = setUp();
    files.put(A, reply('1'));
    await scanner.noteLaunch({ conversationId: 'talk', account: 'a', at: NOW - HOUR });
    await scanner.scan();
    clock.now += 5 * HOUR;
    expect((await scanner.scan()).get('a').fiveHour).toEqual({ used: 0, resetsAt: null });
    clock.now += 40 * DAY;
    expect(await counts(scanner)).toEqual({ a: 0, b: 0 });
    expect(files.names('/state/usage')).toEqual(['launches.json']);
    expect(files.get('/state/usage/launches.json')).not.toContain('talk');
  });

  it('holds the reset still when work has not paused for a week', async () => {
    const { files, clock, scanner } = setUp();
    const times = Array.from({ length: 400 }, (_, index) => NOW - index * 30 * MINUTE);
    files.put(A, times.map((at) => reply(`${at}`, at)).join(''));
    const first = (await scanner.scan()).get('a').fiveHour;
    clock.now += 31 * MINUTE;
    expect(first.resetsAt).toBeGreaterThan(clock.now);
    expect((await scanner.scan()).get('a').fiveHour).toEqual(first);
  });
});

describe('reading', () => {
  it('touches nothing when no account has a limit', async () => {
    const accounts = [{ name: 'a', home: '/a', limits: NONE }];
    const { files, seen } = setUp();
    files.put(A, reply('1'));
    const scanner = createUsageScanner({ files, accounts, stateDir: '/state', now: () => NOW });
    await scanner.noteLaunch({ conversationId: 'talk', account: 'a', at: NOW });
    expect([(await scanner.scan()).size, seen.bytes, files.names('/state')]).toEqual([0, 0, []]);
  });

  it("skips old files, and an unlimited account's own conversations", async () => {
    const { files, seen, scanner } = setUp({ b: NONE });
    files.put(A, reply('1'));
    files.touch(A, NOW - 8 * DAY);
    files.put('/b/projects/p/other.jsonl', reply('2'));
    expect([await counts(scanner), seen.bytes]).toEqual([{ a: 0 }, 0]);
  });

  it('reads only what is new, also after a restart and in a longer copy', async () => {
    const { files, seen, start, scanner } = setUp();
    files.put(A, BULK + reply('1') + reply('2').slice(0, 50));
    expect((await counts(scanner)).a).toBe(1);
    seen.bytes = 0;
    expect([(await counts(start())).a, seen.bytes]).toEqual([1, 0]);
    files.append(A, reply('2').slice(50) + reply('1'));
    expect((await counts(start())).a).toBe(2);
    await files.write(A, files.get(A) + reply('3'));
    expect((await counts(start())).a).toBe(3);
    expect(seen.bytes).toBeLessThan(5000);
  });

  it('rereads a file that was cut or rewritten, and keeps what was spent', async () => {
    const { files, scanner } = setUp();
    files.put(A, reply('1') + reply('2'));
    await scanner.scan();
    files.put(A, reply('3'));
    expect((await counts(scanner)).a).toBe(3);
    files.put(A, reply('4') + reply('5'));
    expect((await counts(scanner)).a).toBe(5);
    files.drop(A);
    expect((await counts(scanner)).a).toBe(5);
  });

  it.each([
    ['damaged', (text) => text.slice(0, 40)],
    ['newer', (text) => text.replace('"version":1', '"version":2')],
  ])('rebuilds a %s cache', async (_, spoil) => {
    const { files, seen, start, scanner } = setUp();
    files.put(A, BULK + reply('1'));
    await scanner.scan();
    const path = `/state/usage/${files.names('/state/usage')[0]}`;
    expect([files.modeOf('/state/usage'), files.modeOf(path)]).toEqual([0o700, 0o600]);
    files.put(path, spoil(files.get(path)));
    seen.bytes = 0;
    expect((await counts(start())).a).toBe(1);
    expect(seen.bytes).toBeGreaterThan(BULK.length);
  });

  it('goes on past an unreadable file and a full disk, with one warning for each', async () => {
    const { files, seen, scanner } = setUp();
    files.put(A, reply('1'));
    files.put(B, reply('2'));
    const { readRange } = files;
    files.readRange = (path, ...range) =>
      path === A ? Promise.reject(systemError('EACCES', A)) : readRange(path, ...range);
    files.write = (path) => Promise.reject(systemError('ENOSPC', path));
    await scanner.noteLaunch({ conversationId: 'other', account: 'a', at: NOW });
    await scanner.scan();
    expect(await counts(scanner)).toEqual({ a: 0, b: 1 });
    expect(seen.warnings).toHaveLength(2);
  });

  it('stops when aborted, and loses nothing', async () => {
    const { files, scanner } = setUp();
    files.put(A, reply('1') + BULK.repeat(20) + reply('2'));
    const stop = new AbortController();
    const { readRange } = files;
    files.readRange = (...range) => readRange(...range).finally(() => stop.abort('stopped'));
    await expect(scanner.scan(stop.signal)).rejects.toBe('stopped');
    expect((await counts(scanner)).a).toBe(2);
  });
});

describe('a reply that a swap copied', () => {
  const [first, second, third] = [3, 2, 1].map((hours) => reply(`${hours}`, NOW - hours * HOUR));

  async function noteThereAndBack(scanner) {
    const launch = (account, hours) =>
      scanner.noteLaunch({ conversationId: 'talk', account, at: NOW - hours * HOUR });
    await Promise.all([launch('a', 3.5), launch('b', 2.5), launch('a', 1.5)]);
  }

  it.each([
    [LIMITS, { a: 2, b: 1 }],
    [NONE, { a: 2 }],
  ])('counts for the older file when no launch was noted', async (b, expected) => {
    const { files, scanner } = setUp({ b });
    files.put(A, first + second + third);
    files.put(B, first);
    files.touch(B, NOW - 2 * HOUR);
    expect(await counts(scanner)).toEqual(expected);
  });

  it('counts for the account that it was launched on, also after a restart', async () => {
    const { files, start, scanner } = setUp();
    await noteThereAndBack(scanner);
    files.put(A, first + second + third);
    files.put(B, first + second);
    files.put('/a/projects/p/talk/subagents/agent-1.jsonl', reply('sub', NOW - 2 * HOUR));
    expect(await counts(start())).toEqual({ a: 2, b: 2 });
  });

  it('counts once in homes that share their projects', async () => {
    const { files, scanner } = setUp();
    files.put(A, first + second + third);
    files.putFolder('/b');
    await files.pointSymlink('/b/projects', '/a/projects');
    expect(await counts(scanner)).toEqual({ a: 3, b: 0 });
    await noteThereAndBack(scanner);
    expect(await counts(scanner)).toEqual({ a: 2, b: 1 });
  });
});
