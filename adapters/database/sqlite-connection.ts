import { chmodSync, existsSync, realpathSync, renameSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { ensurePrivateFile, isDamage } from './sqlite-file.js';

export interface ConnectionOptions {
  /** The script at index n takes the schema from version n to n + 1. */
  migrations: readonly string[];
  /** Called once the damaged file is out of the way. */
  onDamaged: (setAsidePath: string) => void;
}

export interface Session {
  /** Compiled once for each connection. */
  prepare<Row = unknown>(sql: string): Sqlite.Statement<unknown[], Row>;
  transaction(work: () => void): void;
}

export interface Connection {
  /** If the file proves damaged, `work` runs a second time, on a new one. */
  use<T>(work: (session: Session) => T): T;
  close(): void;
}

/** Waiting for another writer blocks the whole daemon. */
const BUSY_TIMEOUT_MS = 2000;

function migrate(sqlite: Sqlite.Database, migrations: readonly string[]): void {
  const version = (): number => Number(sqlite.pragma('user_version', { simple: true }));
  if (version() > migrations.length) {
    throw new Error(
      `${sqlite.name} was written by a newer claude-failover (format ${version()}; this one ` +
        `reads up to ${migrations.length}). Upgrade claude-failover, or move the file away.`,
    );
  }
  chmodSync(sqlite.name, 0o600);
  sqlite.pragma('journal_mode = WAL');
  sqlite.pragma('synchronous = NORMAL');
  if (version() === migrations.length) return;
  const upgrade = sqlite.transaction(() => {
    for (const migration of migrations.slice(version())) sqlite.exec(migration);
    sqlite.pragma(`user_version = ${migrations.length}`);
  });
  upgrade.immediate();
}

function sessionOn(sqlite: Sqlite.Database): Session {
  const statements = new Map<string, Sqlite.Statement>();
  return {
    prepare<Row>(sql: string) {
      if (!statements.has(sql)) statements.set(sql, sqlite.prepare(sql));
      return statements.get(sql) as Sqlite.Statement<unknown[], Row>;
    },
    transaction: (work) => sqlite.transaction(work).immediate(),
  };
}

/** The log goes along, since it can hold rows that the main file does not have yet. */
function setAside(path: string): string {
  const stem = `${path}.damaged-${new Date().toISOString().replaceAll(':', '-')}`;
  let aside = stem;
  for (let copy = 2; existsSync(aside); copy++) aside = `${stem}-${copy}`;
  for (const suffix of ['-wal', '-shm', '']) {
    if (existsSync(path + suffix)) renameSync(path + suffix, aside + suffix);
  }
  return aside;
}

/** A versioned SQLite file that replaces itself when it is damaged. */
export function connect(path: string, { migrations, onDamaged }: ConnectionOptions): Connection {
  ensurePrivateFile(path);
  const file = realpathSync(path);
  let sqlite: Sqlite.Database | undefined;
  let session: Session | undefined;
  let closed = false;

  function open(): Session {
    sqlite?.close();
    ensurePrivateFile(file);
    sqlite = new Sqlite(file, { timeout: BUSY_TIMEOUT_MS });
    migrate(sqlite, migrations);
    return sessionOn(sqlite);
  }

  function use<T>(work: (session: Session) => T): T {
    if (closed) throw new Error(`The database ${path} is closed.`);
    try {
      return work((session ??= open()));
    } catch (error) {
      if (!isDamage(error)) throw error;
    }
    // Before closing, which would write the log into the damaged file.
    const aside = setAside(file);
    session = undefined;
    onDamaged(aside);
    return work((session ??= open()));
  }

  function close(): void {
    closed = true;
    sqlite?.close();
  }

  try {
    use(() => undefined);
  } catch (error) {
    close();
    throw error;
  }
  return { use, close };
}
