import type { DatedNotice, NoticeType } from '../notice.js';
import type { Entry } from './sink-queue.js';

/** Its key under `notifier` in the config. */
export type SinkName = 'telegram' | 'mcp_callback' | 'command' | 'log';

/** All that a machine knows of a sink. Addresses and tokens stay with the service. */
export interface SinkSettings {
  name: SinkName;
  events: readonly NoticeType[];
  timeoutMs: number;
  /** Tries after the first. */
  retries: number;
}

export interface Delivery {
  sink: SinkName;
  notice: DatedNotice;
  /** The time of this try, in epoch milliseconds. */
  now: number;
}

/** A delivery that rejects has `failed`. No text here may hold a secret. */
export type Receipt =
  | { outcome: 'delivered' }
  /** Trying again may help. */
  | { outcome: 'failed'; problem: string }
  | { outcome: 'throttled'; retryAfterMs: number }
  /** Trying again cannot help. */
  | { outcome: 'refused'; problem: string; fix: string };

export interface SinkInput {
  settings: SinkSettings;
  now: () => number;
  /** What a crashed predecessor left. */
  queue?: readonly Entry[];
  dropped?: number;
}

export interface SinkContext extends Required<SinkInput> {
  /** Failed tries of the oldest notice. */
  failures: number;
  /** The notice that is being tried out of turn. */
  probe?: Entry;
}

type SendEvent<Each> = Each extends Receipt ? Each & { type: `send.${Each['outcome']}` } : never;

export type SinkEvent =
  | { type: 'notice.published'; notice: DatedNotice }
  | { type: 'settings.changed'; settings: SinkSettings }
  | { type: 'drain' }
  // Raised by the machine itself.
  | { type: 'queue.overflowed' }
  | SendEvent<Receipt>;
