import type { LogLevel } from '../machines/notice.js';

/** The part of winston's logger that services use. */
export type Log = Record<LogLevel, (message: string, fields?: object) => void>;
