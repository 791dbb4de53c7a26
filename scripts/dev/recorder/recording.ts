import { z } from 'zod';

const payload = z.record(z.string(), z.unknown());

export const recordedEvent = z.union([
  z.object({ hook: payload }),
  z.object({ statusLine: payload }),
]);

/** One situation, as the pinned Claude Code showed it against the stub API. */
export const recording = z.object({
  /** The release of Claude Code. */
  version: z.string(),
  /** What is true of the account at that moment (model-labelled). */
  kind: z.enum(['limit', 'warning', 'transient', 'login', 'restricted', 'none']),
  at: z.iso.datetime(),
  tz: z.string(),
  pane: z.array(z.string()),
  /** The same rows with their escape sequences, which tell a dim hint from a draft. */
  styledPane: z.array(z.string()),
  /** The latest launch's hooks in order, then its last status line that had usage, if any. */
  events: z.array(recordedEvent),
  transcriptErrors: z.array(payload),
});

export type RecordedEvent = z.infer<typeof recordedEvent>;
export type Recording = z.infer<typeof recording>;
