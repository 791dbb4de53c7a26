import { assertEvent, assign, enqueueActions, sendParent, setup } from 'xstate';
import { notice } from '../announce.js';
import type { Announcement } from '../notice.js';
import { paneMachine, paneOf, type PaneEvent } from '../pane/pane-machine.js';
import { promptMachine } from '../prompt/prompt-machine.js';
import * as policy from '../session/policy.js';
import { placeOf } from '../session/session-effects.js';
import * as notices from '../session/session-notices.js';
import type { LivePaneSnapshot } from '../session/session-types.js';
import { SECOND, timeUntil } from '../time.js';
import { failedTurnOf, type Turn } from '../turn/turn-types.js';

interface Input {
  turn: Turn;
  /** `null` once it has ended. A timer says when, so that a suspend does not count. */
  graceEndsAt: number | null;
}
type Context = Input & { pane: LivePaneSnapshot | null };
type Event = PaneEvent | Announcement | { type: 'turn.changed'; turn: Turn };
type Args = { context: Context; event: Event };

export interface SafePointEvent {
  type: 'safePoint.reached' | 'grace.expired';
}

function shows(test: (turn: Turn, pane: LivePaneSnapshot, graceIsOver: boolean) => boolean) {
  return ({ context: { turn, graceEndsAt }, event }: Args): boolean => {
    const pane = paneOf(event);
    return pane !== null && test(turn, pane, graceEndsAt === null);
  };
}

const guards = {
  isSafeToStop: shows(
    (turn, pane) => policy.wantsToStop(turn, pane) && !policy.obstacleToStopping(turn, pane),
  ),
  /** Only a session that cannot work where it is gets stopped in spite of an obstacle. */
  isStrandedAfterGrace: shows(
    (turn, pane, graceIsOver) =>
      graceIsOver &&
      policy.wantsToStop(turn, pane) &&
      (policy.isStranded(turn) || policy.hasNoWork(turn)),
  ),
  hasNoPrompt: shows(
    (turn, pane) =>
      policy.isPromptDue(turn) && !policy.nextPrompt(turn) && !policy.needsRelaunch(turn, pane),
  ),
  dialogIsInTheWay: shows(
    (turn, pane) => policy.isPromptDue(turn) && pane.screen === 'dialog' && !failedTurnOf(turn),
  ),
  keysDoNotArrive: shows(
    (turn, pane, graceIsOver) =>
      graceIsOver &&
      policy.isPromptDue(turn) &&
      !pane.busy &&
      !policy.obstacleToStopping(turn, pane),
  ),
  isSafeToType: shows(
    (turn, pane) => policy.isPromptDue(turn) && !!policy.nextPrompt(turn) && policy.takesKeys(pane),
  ),
  promptIsWithdrawn: ({ event }: Args): boolean =>
    event.type === 'turn.changed' && !policy.isPromptDue(event.turn),
  sentWithoutHooks: ({ context }: Args, { sent }: { sent: boolean }): boolean =>
    sent && !context.turn.launch?.hooksWork,
};

/** Nothing is stopped or typed on old knowledge: every decision follows a fresh pane snapshot. */
export const safePointMachine = setup({
  types: { context: {} as Context, events: {} as Event, input: {} as Input },
  actors: { pane: paneMachine, prompt: promptMachine },
  delays: {
    grace: ({ context }) => timeUntil(context.graceEndsAt ?? 0, context.turn.now),
    turnTimeout: 3 * SECOND,
  },
  guards,
  actions: {
    tell: sendParent((_, type: string) => ({ type })),
    passUp: sendParent(({ event }: Args) => event),
    endGrace: assign({ graceEndsAt: null }),
    notePane: assign({ pane: ({ event }) => paneOf(event) }),
    setTurn: assign(({ event }) => {
      assertEvent(event, 'turn.changed');
      return { turn: event.turn };
    }),
    reportDialog: sendParent(({ event }: Args) => ({
      type: 'dialog.opened',
      question: paneOf(event)?.question ?? notices.A_DIALOG,
    })),
    announceOverride: enqueueActions(({ context: { turn }, event, enqueue }) => {
      const pane = paneOf(event);
      const obstacle = pane && !policy.hasNoWork(turn) && policy.obstacleToStopping(turn, pane);
      if (obstacle) enqueue.sendParent(notice(notices.graceExpired(turn, obstacle)));
    }),
    announceOperator: enqueueActions(({ context: { turn, pane }, enqueue }) => {
      const obstacle = pane && !policy.needsRelaunch(turn, pane) && policy.operatorInTheWay(pane);
      if (obstacle && policy.isPromptDue(turn))
        enqueue.sendParent(notice(notices.heldUp(turn, obstacle)));
    }),
  },
}).createMachine({
  id: 'safePoint',
  description: 'Waits until a session can be stopped or prompted without harming anything.',
  context: ({ input }) => ({ ...input, pane: null }),
  initial: 'watching',
  on: { 'turn.changed': { actions: 'setTurn' } },
  after: { grace: { actions: ['endGrace', 'announceOperator'] } },
  states: {
    watching: {
      description: 'Waits while a tool, a background task, a draft or an operator is in the way.',
      invoke: {
        id: 'pane',
        src: 'pane',
        input: ({ context: { turn } }) => ({
          ...placeOf(turn),
          job: turn.desired.job,
          backOffMs: [100, 5 * SECOND],
        }),
      },
      on: {
        // The decision goes up before the snapshot, which alone would mean "not yet".
        'pane.captured': [
          {
            guard: 'isSafeToStop',
            target: 'safe',
            actions: [{ type: 'tell', params: 'safePoint.reached' }, 'passUp'],
          },
          { guard: 'isStrandedAfterGrace', target: 'overdue', actions: 'announceOverride' },
          {
            guard: 'hasNoPrompt',
            actions: ['passUp', { type: 'tell', params: 'failure.dismissed' }],
          },
          { guard: 'dialogIsInTheWay', actions: ['passUp', 'reportDialog'] },
          { guard: 'keysDoNotArrive', target: 'overdue' },
          { guard: 'isSafeToType', target: 'prompting', actions: ['passUp', 'notePane'] },
          { actions: ['passUp', 'notePane'] },
        ],
        'capture.failed': { actions: ['passUp', 'notePane'] },
        'log.written': { actions: 'passUp' },
      },
    },
    prompting: {
      description: 'Delivers the pending prompt, or one that continues or retries the failed turn.',
      entry: { type: 'tell', params: 'prompt.started' },
      invoke: {
        id: 'prompt',
        src: 'prompt',
        input: ({ context: { turn, pane } }) => ({
          ...placeOf(turn),
          kind: policy.nextPrompt(turn) ?? 'continue',
          job: turn.desired.job,
          isTyped: pane?.draft === 'ours',
        }),
        onDone: [
          {
            guard: { type: 'sentWithoutHooks', params: ({ event }) => event.output },
            target: 'awaitingTurn',
            actions: { type: 'tell', params: 'prompt.taken' },
          },
          { target: 'awaitingTurn' },
        ],
      },
      on: {
        'turn.changed': { guard: 'promptIsWithdrawn', target: 'watching', actions: 'setTurn' },
      },
    },
    awaitingTurn: {
      description:
        'The session stops this machine when a turn starts. If none does, it tries again.',
      after: { turnTimeout: 'watching' },
    },
    safe: { description: 'The session may stop its process.', type: 'final' },
    overdue: {
      description: '`swap.grace` has run out. The session takes a checkpoint, and restarts.',
      type: 'final',
      entry: { type: 'tell', params: 'grace.expired' },
    },
  },
});
