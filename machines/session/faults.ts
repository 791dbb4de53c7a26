import type { Blame, Fault } from '../breaker/breaker-types.js';
import { isTooLarge } from '../evidence.js';
import { conversationOf } from './effect-inputs.js';
import { promptsItself } from './intent.js';
import type { SessionContext } from './session-types.js';
import { trustedDirectoryOf } from './turn-facts.js';

// What a session asks the circuit breaker, and its answer.

const RESTART_BUDGET = 5;

export function isOutOfRestarts({ restarts, work, desired }: SessionContext): boolean {
  return work && desired.job ? work.attempts > desired.job.maxAttempts : restarts > RESTART_BUDGET;
}

function placeOf(context: SessionContext): Pick<Fault, 'session' | 'directory' | 'model'> {
  const { desired, launch } = context;
  return {
    session: desired.settings.name,
    directory: trustedDirectoryOf(conversationOf(context)),
    model: launch?.model ?? desired.job?.model ?? null,
  };
}

/** It never came up, or has crashed once too often. */
export function processFault(context: SessionContext): Fault | null {
  const { launch, failure, work } = context;
  if (!launch) return null;
  return {
    ...placeOf(context),
    id: launch.id,
    account: launch.account,
    reason: failure ?? '',
    failsTask: work !== null && isOutOfRestarts(context),
    looksOwn: false,
    mayHavePassed: false,
  };
}

export function requestFault(context: SessionContext): Fault | null {
  if (!context.error) return null;
  const { evidence, account } = context.error;
  return {
    ...placeOf(context),
    id: `${evidence.session} ${evidence.at}`,
    account,
    reason: evidence.snippet,
    failsTask: context.work !== null,
    looksOwn: isTooLarge(evidence),
    mayHavePassed: promptsItself(context) && !isTooLarge(evidence) && !context.wasRetriedAfterError,
  };
}

export function blameFor(
  { desired: { ruling } }: SessionContext,
  fault: Fault | null,
): Blame | null {
  return ruling && ruling.faultId === fault?.id ? ruling.blame : null;
}
