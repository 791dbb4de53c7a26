import type { Announcement, LogLevel, Notice } from './notice.js';

/** The event that sends a notice to the history and the sinks. */
export function notice(content: Notice): Announcement {
  return { type: 'notice.raised', notice: content };
}

/** The event that writes a line to the log only. */
export function logLine(level: LogLevel, message: string): Announcement {
  return { type: 'log.written', level, message };
}

/** Not `instanceof Error`: that fails for errors from another realm, such as Jest's `fs`. */
export function messageOf(error: unknown): string {
  return typeof error === 'object' && error !== null && 'message' in error
    ? String(error.message)
    : String(error);
}

/** The `params` of an action on `onError`. */
export function reasonOf({ event }: { event: { error: unknown } }): string {
  return messageOf(event.error);
}
