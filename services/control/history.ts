import type {
  Checkpoint,
  Database,
  Stored,
  UsageSample,
} from '../../adapters/database/database.js';
import { isoTime } from '../../machines/time.js';
import { parseJson } from '../json.js';
import {
  eventSchema,
  type CheckpointSummary,
  type HistoryEvent,
  type UsagePoint,
} from './history-schemas.js';

const noticeSchema = eventSchema.omit({ id: true });

/** A row that cannot be read is left out. */
export function eventsIn(rows: ReturnType<Database['events']>): HistoryEvent[] {
  return rows.flatMap(({ id, body }) => {
    const notice = parseJson(noticeSchema, body);
    return notice ? [{ id, ...notice }] : [];
  });
}

export function checkpointSummary(checkpoint: Stored<Checkpoint>): CheckpointSummary {
  const { id, session, ts, reason, taskId, cwd, account, conversationId } = checkpoint;
  return { id, session, at: isoTime(ts), reason, taskId, cwd, account, conversationId };
}

/** Evenly spread, with the first and the last. */
function thinned<Item>(items: Item[], most: number): Item[] {
  if (items.length <= most) return items;
  const step = (items.length - 1) / (most - 1);
  return Array.from({ length: most }, (_, index) => items[Math.round(index * step)] as Item);
}

export function usagePoints(samples: UsageSample[], mostPerAccount: number): UsagePoint[] {
  const ofAccount = (name: string): UsageSample[] => samples.filter((it) => it.account === name);
  return [...new Set(samples.map(({ account }) => account))]
    .flatMap((name) => thinned(ofAccount(name), mostPerAccount))
    .sort((one, other) => one.ts - other.ts)
    .map(({ ts, account, usage5h, usageWeek }) => ({
      at: isoTime(ts),
      account,
      usage5h,
      usageWeek,
    }));
}
