import { messageOf } from '../../machines/announce.js';

/** The outcome of one check. */
export interface Finding {
  subject: string;
  /** With a `warning` the daemon runs, but may not do what the operator expects. */
  level: 'ok' | 'warning' | 'failure';
  detail: string;
  /** What to do about it. `null` when it is ok. */
  fix: string | null;
  /** A shell command that the fix refers to. */
  command: string | null;
}

export function ok(subject: string, detail: string): Finding {
  return { subject, level: 'ok', detail, fix: null, command: null };
}

function fault(level: Finding['level']) {
  return (subject: string, detail: string, fix: string, command?: string): Finding => ({
    ...{ subject, level, detail, fix },
    command: command ?? null,
  });
}

export const warning = fault('warning');
export const failure = fault('failure');

/** One check that cannot be made must not hide the others. */
export function attempt(subject: string, check: Promise<Finding[]>): Promise<Finding[]> {
  return check.catch((error: unknown) => [
    failure(subject, `cannot be checked: ${messageOf(error)}`, 'Fix that, and check again.'),
  ]);
}
