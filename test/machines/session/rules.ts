import { sessionStatus, type SessionSnapshot } from '../../../machines/session/session-status.js';
import type { Rule, Step as AnyStep } from '../paths/plan.js';
import { isIn, on, starts, wasIn } from '../paths/steps.js';

export type Snapshot = SessionSnapshot;
type Step = AnyStep<Snapshot>;

const turnOf = ({ snapshot }: Step) => snapshot.context.turn;
const desiredOf = (step: Step) => turnOf(step).desired;
const isPooled = (step: Step) => desiredOf(step).settings.kind === 'autonomous';
const costsNoAttempt = ({ previous, snapshot }: Step) =>
  snapshot.context.restarts <= previous!.context.restarts && !snapshot.matches('failed');
const beginsToStop = (step: Step) =>
  wasIn('running')(step) && isIn('moving')(step) && !step.event.snapshot?.gone;
const isOrdered = (step: Step) => desiredOf(step).assignment.force || on('restart.requested')(step);

/** From a stored launch or a spawn, until a stop has succeeded. */
export function mayHaveProcess(step: Step): boolean {
  const { memory = turnOf(step).launch !== null, succeeded } = step;
  return Boolean(starts('spawn')(step)) || (memory && succeeded?.src !== 'stop');
}

export const rules: Record<string, Rule<Snapshot>> = {
  'a launch that exits over the change of account is sent back, whenever that is found': {
    when: ({ event, previous }) =>
      /account/.test((event.snapshot ?? event.output)?.detail) &&
      previous!.context.turn.conversation?.cameFrom &&
      !previous!.context.turn.conversation.staysOn &&
      previous!.context.turn.launch?.hooksWork === false &&
      (previous!.matches('running') || previous!.hasTag('starting') || event.output),
    holds: ({ sent }) => sent.some(({ event }) => event.type === 'move.refused'),
  },
  'a running turn is stopped only by force, a restart or a refusal of the move': {
    when: (step) => beginsToStop(step) && turnOf(step).state === 'working',
    holds: (step) => isOrdered(step) || on('turn.failed')(step),
  },
  'an interactive session is not prompted, and stays while it is idle unless it is ordered away': {
    when: (step) => desiredOf(step).settings.kind === 'interactive',
    holds: (step) =>
      !starts('spawn')(step)?.input.prompt && (!beginsToStop(step) || isOrdered(step)),
  },
  'an interactive session is never paused, and no other just to fail back': {
    when: ({ snapshot }) => sessionStatus(snapshot).pause,
    holds: (step) =>
      desiredOf(step).settings.kind !== 'interactive' && desiredOf(step).assignment.mayPause,
  },
  'a move that was decided earlier stops no process that is in use': {
    when: (step) =>
      wasIn({ moving: 'rechecking' })(step) &&
      starts('stop')(step) &&
      turnOf(step).state !== 'abandoned',
    holds: (step) => {
      const pane = step.event.output;
      const isAtRest = !pane.busy || turnOf(step).state === 'limited';
      return pane.gone || isOrdered(step) || (pane.draft === 'none' && isAtRest);
    },
  },
  'a conversation is copied, and a launch stored, only when no process has it': {
    when: starts('copyConversation', 'persist'),
    holds: ({ memory }) => !memory,
  },
  'a process is spawned only once stored, when and where it may, and in the pool only for a task': {
    when: starts('spawn'),
    holds: (step) => {
      const { account, mayLaunch } = desiredOf(step).assignment;
      const { launch, conversation, job } = starts('spawn')(step)!.input;
      const isThere = launch.account === account && conversation.account === account;
      return step.succeeded?.src === 'persist' && mayLaunch && isThere && (job || !isPooled(step));
    },
  },
  'a pool session with no task does not wait at a dialog': {
    when: (step) => isPooled(step) && sessionStatus(step.snapshot).persisted.state === 'blocked',
    holds: (step) => desiredOf(step).job !== null,
  },
  'a stalled session is not restarted once a turn starts or ends': {
    when: (step) => wasIn('stalled')(step) && (on('turn.started')(step) || on('turn.ended')(step)),
    holds: isIn('running'),
  },
  'a fault that others share costs no attempt': {
    when: ({ event }) => event.snapshot?.context?.desired.ruling?.blame === 'shared',
    holds: costsNoAttempt,
  },
  'a launch that fails on an untried account costs no attempt': {
    when: (step) => wasIn({ launching: 'starting' })(step) && desiredOf(step).assignment.onTrial,
    holds: costsNoAttempt,
  },
};
