import { isMachineSnapshot, type AnyEventObject, type Snapshot } from 'xstate';

export const HIDDEN = '[hidden]';

/**
 * The only keys whose strings leave the daemon. Each holds one of our own words or ids, or the
 * name of an account or a session. A new field is hidden until it is listed here.
 * `id` and `reason` are missing on purpose: a task's id comes from its title, and a reason can
 * quote a pane.
 */
const SHOWN_KEYS = new Set(
  [
    'type kind state status stage step phase level outcome transit mode move',
    'source screen draft trouble pendingPrompt declined announced pattern model fallbackModel events',
    'name names account accounts active activeAccount from to headedFor ranOut',
    'session sessions released movingLater actorId retired operation',
    'runId launchId conversationId requestId requestIds epoch at resetsAt',
  ].flatMap((line) => line.split(' ')),
);

/** A sentence or a path is hidden even under a listed key, and as a key. */
const NAME = /^[\p{L}\p{N}_.:@-]{1,80}$/u;

/** Deeper than any context of ours, so it only ends cycles. */
const MAX_DEPTH = 12;

function isPlain(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function redact(value: unknown, key: string, depth: number): unknown {
  if (value === null || ['undefined', 'number', 'boolean'].includes(typeof value)) return value;
  if (typeof value === 'string') return SHOWN_KEYS.has(key) && NAME.test(value) ? value : HIDDEN;
  if (typeof value !== 'object' || depth > MAX_DEPTH) return HIDDEN;
  if (Array.isArray(value)) return value.map((item) => redact(item, key, depth + 1));
  // A child's report to its parent. Its context is in the child's own messages.
  if (isMachineSnapshot(value)) return { status: value.status, value: value.value as unknown };
  return isPlain(value) ? redactFields(value, depth) : HIDDEN;
}

function redactFields(fields: object, depth = 0): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(fields)
      .filter(([key, value]) => NAME.test(key) && typeof value !== 'function')
      .map(([key, value]) => [key, redact(value, key, depth + 1)]),
  );
}

export function redactEvent(event: AnyEventObject): AnyEventObject {
  return { ...redactFields(event), type: event.type };
}

export function redactSnapshot(snapshot: Snapshot<unknown>): Record<string, unknown> {
  if (!isMachineSnapshot(snapshot)) return redactFields(snapshot);
  const { status, context, output, error } = snapshot as Snapshot<unknown> & { context: unknown };
  return {
    ...redactFields({ status, context, output, error }),
    // These two are made of the definition's own words.
    value: snapshot.value as unknown,
    tags: [...snapshot.tags],
  };
}
