import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import Sqlite from 'better-sqlite3';
import type { Checkpoint, Database } from '../../adapters/database/database.js';
import { openDatabase } from '../../adapters/database/sqlite-database.js';
import { createFakeDatabase } from '../fakes/fake-database.js';
import { useScratchFolders } from './scratch-folder.js';

const scratch = useScratchFolders();
let path: string;
let setAside: string[];
let database: Database;

const open = () => (database = openDatabase(path, { onDamaged: (to) => setAside.push(to) }));
const event = (ts: number, type = 'SwapFired') => ({ ts, type, body: '{}' });
const checkpoint = (session: string, ts: number, reason = 'interval'): Checkpoint => ({
  session,
  ts,
  taskId: '007',
  cwd: '/src/api',
  toolCalls: [{ name: 'Bash', arguments: '{"command":"ls' }],
  scrollback: "é'); DROP TABLE checkpoints; --\n",
  account: 'main',
  conversationId: null,
  reason,
});

beforeEach(() => {
  path = `${scratch()}/state/checkpoints.db`;
  setAside = [];
});
afterEach(() => database.close());

describe.each(['real', 'fake'])('%s database', (kind) => {
  const stored = (filter = {}) =>
    database.checkpoints({ limit: 10, ...filter }).map((row) => `${row.session}${row.ts}`);
  const eventTimes = (filter) => database.events(filter).map(({ ts }) => ts);

  beforeEach(() => void (database = kind === 'real' ? open() : createFakeDatabase()));

  it('returns a checkpoint as it was given', () => {
    database.addCheckpoints([checkpoint('a', 1)]);
    const [row] = database.checkpoints({ limit: 1 });
    expect(row).toEqual({ ...checkpoint('a', 1), id: expect.any(Number) });
    expect(database.checkpoint(row!.id)).toEqual(row);
    expect(database.checkpoint(row!.id + 1)).toBeNull();
  });

  it('lists checkpoints newest first, and prunes each session by itself', () => {
    database.addCheckpoints([3, 2, 4].map((ts) => checkpoint('a', ts)));
    database.addCheckpoints([checkpoint('b', 1)]);
    expect(stored()).toEqual(['a4', 'a3', 'a2', 'b1']);
    expect(stored({ limit: 1 })).toEqual(['a4']);
    expect(stored({ session: 'b' })).toEqual(['b1']);
    database.pruneCheckpoints(2);
    expect(stored()).toEqual(['a4', 'a3', 'b1']);
  });

  it('takes the later of two checkpoints in one millisecond for the newer', () => {
    database.addCheckpoints([checkpoint('a', 1), checkpoint('a', 1, 'swap')]);
    database.pruneCheckpoints(1);
    expect(database.checkpoints({ limit: 9 })).toMatchObject([{ reason: 'swap' }]);
  });

  it('pages through events, oldest first', () => {
    const ids = [1, 2, 3, 4].map((ts) => database.addEvent(event(ts, ts % 2 ? 'Odd' : 'Even')));
    expect(database.events({ limit: 1 })).toEqual([{ ...event(4, 'Even'), id: ids[3] }]);
    expect(eventTimes({ limit: 2 })).toEqual([3, 4]);
    expect(eventTimes({ after: 0, limit: 2 })).toEqual([1, 2]);
    expect(eventTimes({ after: ids[0], type: 'Odd', limit: 9 })).toEqual([3]);
    expect(eventTimes({ limit: 0 })).toEqual([]);
  });

  it('prunes old history, and never gives an event id twice', () => {
    const sample = (ts: number) => ({ ts, account: 'main', usage5h: 0.5, usageWeek: null });
    for (const ts of [3, 1, 2]) database.addUsageSample(sample(ts));
    const id = database.addEvent(event(1));
    expect(database.usageSamples(3)).toEqual([sample(3)]);
    database.pruneHistory(2);
    expect(database.usageSamples(0)).toEqual([sample(2), sample(3)]);
    expect(eventTimes({ limit: 9 })).toEqual([]);
    expect(database.addEvent(event(5))).toBeGreaterThan(id);
  });

  it('throws once closed', () => {
    database.close();
    expect(() => database.addEvent(event(1))).toThrow();
  });
});

describe('the SQLite file', () => {
  function inspect<T>(capture: (sqlite: Sqlite.Database) => T): T {
    const sqlite = new Sqlite(path);
    try {
      return capture(sqlite);
    } finally {
      sqlite.close();
    }
  }

  it('is private, versioned, and has the documented table', () => {
    open().addEvent(event(1));
    for (const file of [path, `${path}-wal`]) expect(statSync(file).mode & 0o777).toBe(0o600);
    inspect((sqlite) => {
      expect(sqlite.pragma('user_version', { simple: true })).toBe(1);
      const columns = sqlite.prepare(`SELECT name || ' ' || type FROM pragma_table_info(?)`);
      expect(columns.pluck().all('checkpoints').slice(0, 7).join(', ')).toBe(
        'id INTEGER, session TEXT, ts INTEGER, task_id TEXT, cwd TEXT, tool_calls JSON, scrollback TEXT',
      );
    });
  });

  it('keeps its rows, and its count of pruned events, when reopened', () => {
    open().addCheckpoints([checkpoint('a', 1)]);
    const id = database.addEvent(event(1));
    database.pruneHistory(2);
    database.close();
    expect(open().checkpoints({ limit: 9 })).toHaveLength(1);
    expect(database.addEvent(event(3))).toBe(id + 1);
  });

  it('adds all of a batch or none', () => {
    const unstorable = { ...checkpoint('b', 1), cwd: {} as string };
    expect(() => open().addCheckpoints([checkpoint('a', 1), unstorable])).toThrow();
    expect(database.checkpoints({ limit: 9 })).toEqual([]);
  });

  it('is refused, and left alone, when a newer version wrote it', () => {
    open().close();
    inspect((sqlite) => sqlite.pragma('user_version = 2'));
    const before = readFileSync(path);
    expect(open).toThrow(/newer claude-failover.*Upgrade/);
    expect(readFileSync(path).equals(before)).toBe(true);
    expect(readdirSync(dirname(path))).toEqual(['checkpoints.db']);
  });

  it('is set aside each time it is no database', () => {
    open().close();
    const contents = ['first', 'second'].map((word) => word.repeat(100));
    for (const content of contents) {
      writeFileSync(path, content);
      open().addEvent(event(1));
      database.close();
    }
    expect(setAside.map((file) => readFileSync(file, 'utf8'))).toEqual(contents);
  });

  it('is set aside when the damage shows only later, and the statement still succeeds', () => {
    const id = open().addEvent(event(1));
    database.close();
    const start = inspect((sqlite) => {
      const page = sqlite.prepare(`SELECT rootpage FROM sqlite_master WHERE name = 'checkpoints'`);
      return (
        (Number(page.pluck().get()) - 1) * Number(sqlite.pragma('page_size', { simple: true }))
      );
    });
    const damaged = readFileSync(path).fill(0xff, start, start + 100);
    writeFileSync(path, damaged);

    open().addEvent(event(2));
    expect(setAside).toEqual([]);
    database.addCheckpoints([checkpoint('a', 1)]);
    expect(setAside.map((file) => readFileSync(file).equals(damaged))).toEqual([true]);
    expect(statSync(`${setAside[0]}-wal`).size).toBeGreaterThan(0);
    expect(database.addEvent(event(3))).toBe(id + 2);
    database.close();
    expect(open().checkpoints({ limit: 9 })).toHaveLength(1);
  });
});
