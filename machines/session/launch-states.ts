import { raise, sendTo } from 'xstate';
import { reasonOf } from '../announce.js';
import { MINUTE, SECOND } from '../time.js';
import { placeOf } from './session-effects.js';
import { NEVER_UP } from './session-notices.js';
import { MOVE_REFUSED, sessionSetup } from './session-setup.js';

const LAUNCH_ERROR = { type: 'noteLaunchError', params: reasonOf } as const;
const FAILED = { type: 'noteFailure', params: undefined } as const;
const AS_LAUNCH_ERROR = { type: 'noteLaunchError', params: undefined } as const;
const TRY_AGAIN = [
  { guard: 'hasNoLaunch', target: '#session.moving' },
  { target: '#session.moving.rechecking' },
] as const;

export const launching = sessionSetup.createStateConfig({
  description: 'Starts Claude Code in the pane, with any pending prompt as an argument.',
  initial: 'persisting',
  states: {
    persisting: {
      description: 'Stores the launch first, so that a crash cannot start it twice.',
      tags: 'spawning',
      entry: [{ type: 'tellTurn', params: { type: 'process.launching' } }, 'endGrace'],
      invoke: {
        id: 'persist',
        src: 'persist',
        onDone: [
          { guard: 'isOnWrongAccount', target: '#session.moving.stopped' },
          { guard: 'isStillWanted', target: 'spawning' },
          { target: '#session.moving.ready' },
        ],
        onError: { target: '#session.recovering.backingOff', actions: LAUNCH_ERROR },
      },
    },
    spawning: {
      description: "Replaces the pane's process, so that an attached operator stays attached.",
      tags: 'spawning',
      invoke: {
        id: 'spawn',
        src: 'spawn',
        input: ({ context: { turn } }) => ({
          ...placeOf(turn),
          job: turn.desired.job,
          prompt: turn.launch?.promptPending ? turn.pendingPrompt : null,
        }),
        onDone: {
          target: 'starting',
          actions: {
            type: 'tellTurn',
            params: ({ event }) => ({ type: 'process.spawned', process: event.output }),
          },
        },
        onError: { target: 'unconfirmed', actions: LAUNCH_ERROR },
      },
    },
    unconfirmed: {
      description: 'tmux may have run the launch without saying so. That one must not be killed.',
      invoke: {
        id: 'findLaunch',
        src: 'pane',
        input: ({ context }) => ({
          ...placeOf(context.turn),
          waitsFirst: true,
          backOffMs: [2 * SECOND, MINUTE],
        }),
      },
      on: {
        'pane.captured': [
          MOVE_REFUSED,
          { guard: 'isGone', target: '#session.moving' },
          { target: 'starting', actions: 'passToTurn' },
        ],
        'capture.failed': {
          actions: { type: 'noteLaunchError', params: ({ event }) => event.reason },
        },
      },
    },
    starting: {
      description: 'Waits for the first hook. With hooks off, or a dialog open, the pane tells.',
      tags: ['starting', 'watched'],
      entry: 'raiseConditions',
      invoke: {
        id: 'pane',
        src: 'pane',
        input: ({ context }) => ({
          ...placeOf(context.turn),
          waitsFirst: true,
          backOffMs: [2 * SECOND, 8 * SECOND],
        }),
      },
      on: {
        'process.up': '#session.running',
        'stop.ordered': { guard: 'isAbandoned', target: '#session.moving' },
        'account.changed': { actions: sendTo('pane', { type: 'capture.requested' }) },
        'process.exited': [
          MOVE_REFUSED,
          { guard: 'whileDaemonWasDown', target: '#session.moving' },
          { actions: [FAILED, raise({ type: 'launch.failed' })] },
        ],
        'pane.captured': [
          { guard: 'hangsOnWrongAccount', target: '#session.moving' },
          {
            guard: 'asksForConsent',
            actions: [
              'passToTurn',
              { type: 'tellTurn', params: { type: 'move.refused' } },
              'reportDialog',
            ],
          },
          MOVE_REFUSED,
          {
            guard: 'showsTargetsDialog',
            actions: ['passToTurn', FAILED, raise({ type: 'launch.failed' })],
          },
          { guard: 'showsDialog', actions: ['passToTurn', 'reportDialog'] },
          { guard: 'showsInputBox', target: '#session.running', actions: 'passToTurn' },
          {
            guard: 'promptLooksTaken',
            actions: ['passToTurn', { type: 'tellTurn', params: { type: 'prompt.taken' } }],
          },
        ],
        'launch.failed': [
          {
            guard: 'isOnTrial',
            target: '#session.recovering.backingOff',
            actions: [AS_LAUNCH_ERROR, { type: 'blameAccount', params: 'launch' }],
            description: 'In a swap, it counts against the target.',
          },
          { target: '#session.recovering.diagnosing' },
        ],
      },
      after: {
        startUpTimeout: [
          { guard: 'hooksWork', actions: { type: 'tellTurn', params: { type: 'prompt.lost' } } },
          {
            actions: [{ type: 'noteFailure', params: NEVER_UP }, raise({ type: 'launch.failed' })],
          },
        ],
      },
    },
  },
});

export const recovering = sessionSetup.createStateConfig({
  description: 'The process died, hung or could not be started. It is tried again.',
  initial: 'crashed',
  states: {
    crashed: {
      description: 'Costs an attempt. It restarts in the same conversation, after a back-off.',
      entry: 'countRestart',
      always: [
        { guard: 'isOutOfRestarts', target: 'diagnosing' },
        { guard: 'hasStalled', target: '#session.moving', description: 'It has waited already.' },
      ],
      on: { 'account.changed': '#session.moving' },
      after: { restartBackOff: '#session.moving.checkpointing' },
    },
    diagnosing: {
      description:
        'The breaker finds out if a new conversation fails too. If so, no attempt counts.',
      entry: 'raiseConditions',
      on: {
        'work.ended': '#session.moving',
        'fault.shared': { target: 'backingOff', actions: ['refundAttempts', AS_LAUNCH_ERROR] },
        'fault.own': [
          { guard: 'isOutOfRestarts', target: '#session.failed', actions: 'announceGivingUp' },
          { target: 'crashed' },
        ],
      },
    },
    backingOff: {
      description: 'tmux, the disk or the account is at fault. It costs no attempt.',
      on: { 'account.changed': TRY_AGAIN },
      after: { errorBackOff: TRY_AGAIN },
    },
  },
});
