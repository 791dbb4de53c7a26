import { once } from 'node:events';
import { Writable } from 'node:stream';
import winston from 'winston';
import { createLogFile } from './log-file.js';
import {
  jsonLine,
  mask,
  readableLine,
  scrub,
  spellingsOf,
  type Level,
  type LogEntry,
} from './log-format.js';

export interface LoggerOptions {
  level: Level;
  /** Gets JSON lines too. */
  file?: string | null;
  maxSizeMb?: number;
  /** Masked wherever they appear. Unset and empty ones are passed over. */
  secrets?: readonly (string | null | undefined)[];
  stdout?: NodeJS.WritableStream & { isTTY?: boolean };
  env?: Record<string, string | undefined>;
}

/** No method throws: a line that cannot be written is lost, and the daemon goes on. */
export interface Logger extends Record<Level, (message: string, fields?: object) => void> {
  setLevel(level: Level): void;
  addSecret(secret: string | null | undefined): void;
  /** Resolves once every line is written. Later lines are dropped. Idempotent. */
  close(): Promise<void>;
}

const LEVELS: Record<Level, number> = { error: 0, warn: 1, info: 2, debug: 3 };

/** JSON lines on stdout, or readable ones when that is a terminal. */
export function createLogger(options: LoggerOptions): Logger {
  const { file, maxSizeMb = Infinity, stdout = process.stdout, env = process.env } = options;
  const logFile = file ? createLogFile(file, maxSizeMb * 1024 * 1024) : null;
  const inColour = !env.NO_COLOR && env.TERM !== 'dumb';
  const forStdout = (entry: LogEntry): string =>
    stdout.isTTY ? readableLine(entry, inColour) : jsonLine(entry);
  let threshold = options.level;
  let secrets: string[] = [];
  let fileIsFailing = false;
  let printed = Promise.resolve();
  let closed: Promise<void> | null = null;

  function addSecret(secret: string | null | undefined): void {
    if (!secret?.trim()) return;
    // Longest first, or a secret inside another would leave the rest of that one showing.
    secrets = [...new Set([...secrets, ...spellingsOf(secret)])].sort(
      (a, b) => b.length - a.length,
    );
  }

  function entryOf(level: Level, message: string, fields: object = {}): LogEntry {
    const head = { timestamp: new Date().toISOString(), level, message: mask(message, secrets) };
    // The head goes first in the line, and no field can replace it.
    return Object.assign({ ...head }, scrub(fields, secrets), head);
  }

  function print(line: string): void {
    printed = new Promise((resolve) => stdout.write(line, () => resolve()));
  }

  function store(line: string): void {
    try {
      logFile?.append(line);
      fileIsFailing = false;
    } catch (error) {
      const cause = (error as Error).message;
      const message = `Cannot write to ${file}: ${cause}. Free some space, or change log.file.`;
      if (!fileIsFailing) print(`${forStdout(entryOf('error', message))}\n`);
      fileIsFailing = true;
    }
  }

  const transports = [
    transport(forStdout, print),
    ...(logFile ? [transport(jsonLine, store)] : []),
  ];
  // Levels are sifted in `at`, before the cost of scrubbing, so winston lets all through.
  const logger = winston.createLogger({
    levels: LEVELS,
    level: 'debug',
    format: winston.format.combine(),
    transports,
  });

  const at =
    (level: Level) =>
    (message: string, fields?: object): void => {
      if (closed || LEVELS[level] > LEVELS[threshold]) return;
      logger.log(entryOf(level, message, fields));
    };

  async function close(): Promise<void> {
    await once(logger.end(), 'finish');
    logFile?.close();
    await printed;
  }

  // A reader that went away, or a full disk behind a redirection, leaves nobody to tell.
  stdout.on('error', () => undefined);
  options.secrets?.forEach(addSecret);

  return {
    debug: at('debug'),
    info: at('info'),
    warn: at('warn'),
    error: at('error'),
    setLevel(level) {
      threshold = level;
    },
    addSecret,
    close: () => (closed ??= close()),
  };
}

function transport(
  render: (entry: LogEntry) => string,
  write: (line: string) => void,
): winston.transport {
  return new winston.transports.Stream({
    format: winston.format.printf((entry) => render(entry as typeof entry & LogEntry)),
    stream: new Writable({
      decodeStrings: false,
      write(line: string, _encoding, done) {
        write(line);
        done();
      },
    }),
  });
}
