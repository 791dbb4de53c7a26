import { or } from 'xstate';
import { reasonOf } from '../announce.js';
import { named, stopOf } from './effect-inputs.js';
import { launching } from './launching-state.js';
import { live } from './live-state.js';
import { moving } from './moving-state.js';
import { sessionSetup } from './session-setup.js';
import type { SessionContext, PersistedSession, SessionInput } from './session-types.js';
import { newConversation } from './turn-facts.js';

export const NEW_SESSION: PersistedSession = {
  state: 'shell',
  launch: null,
  conversation: null,
  work: null,
  pendingPrompt: null,
  failedTurn: null,
  error: null,
  inTurn: false,
  abandoned: false,
  turnStartedAt: 0,
  backgroundTasks: 0,
  backgroundAgents: 0,
  restarts: 0,
  retries: 0,
  failure: null,
};

function firstContext({ persisted = NEW_SESSION, ...input }: SessionInput): SessionContext {
  const { state, ...rest } = persisted;
  const { directory } = input.desired.settings;
  return {
    ...input,
    ...rest,
    conversation:
      rest.conversation ?? (directory ? newConversation(input.newId(), directory) : null),
    storedState: state,
    heartbeat: input.now(),
    snapshot: null,
    looks: 0,
    graceIsOver: false,
    awaitsRest: Boolean(rest.work?.lastTurn),
    strandedSince: null,
    question: null,
    retryIsDue: false,
    turnOverAt: 0,
    launchError: null,
    setbacks: 0,
    pauseIsFutile: false,
    wasRetriedAfterError: false,
    wasBlockedElsewhere: false,
    wasRefused: rest.failedTurn !== null,
    showsExtraUsage: false,
    freeSince: 0,
  };
}

/**
 * One tmux session. It follows its briefing: the route says where to be, the job what to do. It
 * alone judges when it is safe to stop its process or to type into its pane.
 */
export const sessionMachine = sessionSetup.createMachine({
  id: 'session',
  description: 'One tmux session, and the Claude Code process in it.',
  context: ({ input }) => firstContext(input),
  entry: 'setFirstDesired',
  initial: 'restoring',

  // News of a launch counts in every state: a last hook can arrive after its process has ended.
  on: {
    'desired.changed': { actions: 'setDesired' },
    'conversation.started': { actions: 'noteConversation' },
    'turn.started': { actions: 'noteTurnStarted' },
    'turn.ended': { actions: 'noteTurnEnded' },
    'turn.paused': { actions: 'noteTurnPaused' },
    'turn.failed': [
      { guard: or(['isOfEarlierTurn', 'repeatsClearedRefusal']) },
      { guard: 'isPolicyRefusal', actions: ['noteError', 'endTurnWithError'] },
      { guard: 'repeatsCutOff', actions: 'reportRefusal' },
      { guard: 'cutsTurnOff', actions: ['noteCutOff', 'reportRefusal'] },
      { guard: 'isPermanentError', actions: 'noteError' },
      { guard: 'isInTurn', actions: 'endTurnWithMessage' },
    ],
    'subagent.failed': { actions: 'reportRefusal' },
    'usage.reported': { actions: 'reportUsage' },
    'tool.used': [
      { guard: 'contradictsRest', actions: { type: 'assumeTurnStarted', params: false } },
      { actions: ['beat', 'reportServed'] },
    ],
    heartbeat: { actions: 'beat' },
    'clock.jumped': { actions: 'beat' },
  },

  states: {
    restoring: {
      description: 'Takes up the stored state. The first poll says if the process is still there.',
      always: [
        { guard: { type: 'was', params: ['failed'] }, target: 'failed.dead' },
        { guard: { type: 'was', params: ['moving'] }, target: 'moving.rechecking' },
        { guard: 'hasNoLaunch', target: 'shell' },
        { guard: { type: 'was', params: ['launching'] }, target: 'launching.starting' },
        { guard: { type: 'was', params: ['blocked'] }, target: 'live.blocked.announced' },
        { target: 'live' },
      ],
    },

    shell: {
      id: 'shell',
      description: 'No Claude Code runs. A free pool session rests here, at no cost.',
      initial: 'waiting',
      states: {
        waiting: {
          description: 'Touches nothing until the daemon is up.',
          always: [
            { guard: 'hasPurpose', target: '#stopped' },
            { guard: 'mayLaunch', target: 'clearing' },
          ],
        },
        clearing: {
          description: 'Makes the pane, or clears what the last task left in it.',
          invoke: { id: 'rest', src: 'rest', input: named, onDone: 'free', onError: 'free' },
        },
        free: {
          description: 'Ready for a task.',
          always: { guard: 'hasPurpose', target: '#stopped' },
          after: { linger: { guard: 'isSpare', target: 'closing' } },
        },
        closing: {
          description: 'The pool shrinks.',
          invoke: { id: 'close', src: 'close', input: named, onDone: '#closed', onError: 'free' },
        },
      },
    },

    launching,
    live,
    moving,

    failed: {
      id: 'failed',
      description: 'Out of restarts. Its task fails; a dedicated session waits for the operator.',
      initial: 'ending',
      always: { guard: 'hasNoPurpose', target: 'moving' },
      on: { 'restart.requested': { target: 'moving', actions: 'forgiveRestarts' } },
      states: {
        ending: {
          description: 'A process that hung may still be there.',
          invoke: {
            id: 'endFailed',
            src: 'stop',
            input: (args) => stopOf(args, 'SIGKILL'),
            onDone: 'dead',
            onError: {
              target: 'dead',
              actions: { type: 'noteSetback', params: reasonOf },
            },
          },
        },
        dead: { description: 'The pane keeps its last screen.' },
      },
    },

    closed: { id: 'closed', description: 'The tmux session is gone.', type: 'final' },
  },
});
