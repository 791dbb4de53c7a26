import { waitFor } from 'xstate';
import type { z } from 'zod';
import { MINUTE, SECOND } from '../../machines/time.js';
import type { ActorSystem, Root } from '../logic/root-logic.js';
import { UserError } from '../user-error.js';
import { stopping, type Request } from './command-handler.js';
import { HANDLERS, type Handler } from './handlers.js';
import { OPERATIONS, type InputOf, type OperationName, type OutputOf } from './operations.js';

const PATIENCE = 30 * SECOND;
/** A swap may try one target after another, and give each some minutes to launch. */
const SWAP_PATIENCE = 10 * MINUTE;

export interface Asker {
  /** Without it, an open read leaves out what was copied from a pane. */
  hasToken: boolean;
}

function parseInput(name: OperationName, input: unknown): unknown {
  const schema: z.ZodObject = OPERATIONS[name].input;
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.map(({ path, message }) =>
    path.length > 0 ? `${path.join('.')}: ${message}` : message,
  );
  const fields = Object.keys(schema.shape).join(', ') || 'nothing';
  throw new UserError(`${problems.join('; ')}. ${name} takes: ${fields}.`);
}

function isStarting(root: Root): boolean {
  const snapshot = root.getSnapshot();
  return snapshot.status === 'active' && snapshot.matches('starting');
}

function isRunning(root: Root): boolean {
  const snapshot = root.getSnapshot();
  return snapshot.status === 'active' && snapshot.matches('running');
}

function overdue(root: Root, name: OperationName, patience: number): UserError {
  const message = isStarting(root)
    ? 'The daemon is still starting. Try again in a moment.'
    : `${name} had no answer in ${patience / SECOND} s, and may still take effect. See the status and the daemon's log.`;
  return new UserError(message, 'unavailable');
}

/**
 * Runs one operation, as an event to the root actor. It waits for a daemon that is starting,
 * and is refused by one that drains. Every refusal, a timeout too, is a `UserError`.
 */
export async function ask<Name extends OperationName>(
  system: ActorSystem,
  name: Name,
  given: InputOf<Name>,
  { hasToken }: Asker = { hasToken: true },
): Promise<OutputOf<Name>> {
  const { root, services } = system;
  const { clock } = services.adapters;
  const input = parseInput(name, given);
  const handler = HANDLERS[name] as Handler<unknown, OutputOf<Name>>;
  const patience = name === 'trigger_swap' ? SWAP_PATIENCE : PATIENCE;
  const deadline = new AbortController();
  let timer: unknown;

  try {
    return await new Promise<OutputOf<Name>>((resolve, reject) => {
      timer = clock.setTimeout(() => {
        const error = overdue(root, name, patience);
        reject(error);
        deadline.abort(error);
      }, patience);
      const request: Request = {
        operation: name,
        execute(commands) {
          // Async, so that a handler's throw cannot crash the command handler.
          const run = async (): Promise<OutputOf<Name>> =>
            handler(input, { ...system, commands, hasToken, deadline });
          run().then(resolve, reject);
        },
      };
      const send = (): void =>
        isRunning(root) ? root.send({ type: 'request.received', request }) : reject(stopping());
      if (!isStarting(root)) return send();
      // If the root stops or the deadline passes first, `send` finds it not running.
      waitFor(root, () => !isStarting(root), { signal: deadline.signal }).then(send, send);
    });
  } finally {
    clock.clearTimeout(timer);
  }
}
