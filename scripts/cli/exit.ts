import { CommanderError } from 'commander';
import { UserError } from '../../services/user-error.js';
import { printable } from './terminal.js';

export const EXIT = { ok: 0, failure: 1, usage: 2, daemonDown: 3, interrupted: 130 } as const;

/** The command line itself is wrong. */
export class UsageError extends UserError {}

export class DaemonDownError extends UserError {
  constructor(message: string) {
    super(message, 'unavailable');
  }
}

/** The operator pressed Ctrl-C or Ctrl-D at a question. */
export class InterruptedError extends UserError {}

export function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
  if (error instanceof UsageError) return EXIT.usage;
  if (error instanceof DaemonDownError) return EXIT.daemonDown;
  return error instanceof InterruptedError ? EXIT.interrupted : EXIT.failure;
}

/** Only a fault of ours gets a stack trace. A refusal by the system names its cause and path. */
export function report(error: unknown): void {
  if (error instanceof CommanderError) return;
  const isPlain = error instanceof UserError || (error instanceof Error && 'syscall' in error);
  console.error(isPlain ? printable(error.message) : error);
}
