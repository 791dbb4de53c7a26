import type { DatedNotice, NoticeType } from '../notice.js';

/** Counts the notice that is being sent. */
export const QUEUE_LIMIT = 128;

const LOW_PRIORITY: readonly NoticeType[] = ['TaskDispatched', 'TaskCompleted', 'QuotaWarning'];

export interface Entry {
  notice: DatedNotice;
  /** Dropped when its retries are used up. The others wait for the sink to recover. */
  expendable: boolean;
}

function isLowPriority(notice: DatedNotice): boolean {
  return LOW_PRIORITY.includes(notice.type);
}

export function withNotice(queue: readonly Entry[], notice: DatedNotice): Entry[] {
  return [...queue, { notice, expendable: isLowPriority(notice) }];
}

/** Drops the oldest low-priority notice, or else the oldest. The first is being sent, and stays. */
export function withoutLeastImportant(queue: readonly Entry[]): Entry[] {
  const lowPriority = queue.findIndex(({ notice }, index) => index > 0 && isLowPriority(notice));
  return queue.toSpliced(Math.max(lowPriority, 1), 1);
}

/** The destination took `probe`, so it works: a notice that it still rejects may be dropped. */
export function afterProbe({ queue, probe }: { queue: readonly Entry[]; probe?: Entry }): Entry[] {
  return queue.filter((entry) => entry !== probe).map((entry) => ({ ...entry, expendable: true }));
}
