import { not, or } from 'xstate';
import { detailOf, named, placeOf } from './effect-inputs.js';
import { errand } from './errand-state.js';
import { STALLED } from './session-guards.js';
import { sessionSetup } from './session-setup.js';

const working = sessionSetup.createStateConfig({
  description: 'A turn is running. To move, it is paused between two tool calls.',
  initial: 'running',
  always: { guard: 'turnIsOver', target: 'resolving' },
  on: {
    'pane.seen': [
      { guard: 'paneShowsRefusal', actions: ['noteCutOff', 'reportRefusal'] },
      { guard: 'paneShowsError', actions: 'noteCutOff' },
      { guard: 'paneShowsDialog', target: 'blocked', actions: 'noteQuestion' },
      { guard: 'paneShowsRest', actions: 'noteTurnDropped', description: 'Esc fires no hook.' },
    ],
  },
  states: {
    running: {
      description: 'Until it has been silent for too long.',
      after: { silence: 'silent' },
    },
    silent: {
      description: 'A tool process, a growing transcript or status.json is a heartbeat too.',
      invoke: {
        id: 'readLastActivity',
        src: 'readLastActivity',
        input: placeOf,
        onDone: {
          target: 'judging',
          actions: { type: 'readLastActivity', params: ({ event }) => event.output },
        },
        onError: { target: 'running', actions: 'beat' },
      },
    },
    judging: {
      description: 'Alive or stalled.',
      always: [{ guard: 'hasHeartbeat', target: 'running' }, { target: '#stalled' }],
    },
  },
});

const blocked = sessionSetup.createStateConfig({
  id: 'blocked',
  description: "A dialog is open. It is the operator's to answer.",
  initial: 'fresh',
  always: [
    { guard: or(['hasNoPurpose', 'mayGoBack']), target: '#moving' },
    { guard: 'mayLeaveStartUpDialog', target: '#rechecking', actions: 'noteBlockedStart' },
    { guard: 'isCutOff', target: 'resolving' },
  ],
  on: {
    'dialog.opened': { actions: 'noteQuestion' },
    'conversation.started': { target: 'resolving', actions: ['noteConversation', 'noteConsent'] },
    'tool.used': { target: 'resolving', actions: 'beat' },
    'pane.seen': {
      guard: 'paneShowsNoDialog',
      target: 'resolving',
      actions: ['beat', 'noteConsent'],
    },
  },
  states: {
    fresh: {
      description: 'The operator, or a hook of theirs, may answer it at once.',
      after: { dialogLingers: { target: 'announced', actions: 'announceDialog' } },
    },
    announced: { description: 'The operator has been told.' },
  },
});

const atRest = sessionSetup.createStateConfig({
  description: 'No turn is running.',
  type: 'parallel',
  always: { guard: 'isInTurn', target: 'resolving' },
  states: {
    turn: {
      description: 'How the last turn ended.',
      initial: 'idle',
      states: {
        idle: {
          description: 'It finished, or none has begun.',
          always: [
            { guard: 'isLimited', target: 'limited' },
            { guard: 'isRetrying', target: 'retrying' },
            { guard: 'hasError', target: 'errored' },
          ],
          on: {
            'pane.seen': [
              { guard: 'paneShowsRefusal', actions: ['noteCutOff', 'reportRefusal'] },
              { guard: 'paneShowsError', actions: 'noteCutOff' },
            ],
          },
        },
        limited: {
          description: 'The account refused it. It goes on when the route changes term.',
          always: { guard: 'isNotCutOff', target: 'idle' },
          on: {
            'pane.seen': [
              { guard: 'paneWithdrawsRefusal', actions: ['reportRefusal', 'noteTurnDropped'] },
              { guard: 'refusalGoesUnheeded', actions: 'repeatRefusal' },
            ],
          },
        },
        retrying: {
          description: 'A throttle, a server error or the network. No cause for a swap.',
          always: { guard: 'isNotRetrying', target: 'idle' },
          after: { retryBackOff: { actions: 'noteRetryIsDue' } },
        },
        errored: {
          description:
            'A permanent error. The breaker says if a new conversation would meet it too.',
          always: [
            { guard: not('hasError'), target: 'idle' },
            { guard: { type: 'errorIs', params: 'own' }, actions: 'endTurnWithError' },
            { guard: { type: 'errorIs', params: 'shared' }, actions: 'retryAfterError' },
          ],
        },
      },
    },
    errand,
  },
});

export const live = sessionSetup.createStateConfig({
  id: 'live',
  description: 'Claude Code is up.',
  tags: 'watched',
  initial: 'resolving',
  entry: 'clearSetback',
  always: { guard: or(['isForcedAway', 'isAbandoned']), target: '#moving' },
  after: { provenStable: { actions: 'forgiveRestarts' } },
  on: {
    'turn.started': { target: '.resolving', actions: ['noteTurnStarted', 'noteConsent'] },
    'turn.ended': { target: '.resolving', actions: ['noteTurnEnded', 'reportServed'] },
    'turn.paused': { target: '.resolving', actions: 'noteTurnPaused' },
    'turn.failed': { guard: 'turnIsRefusedOverAccount', target: '#turnedAway' },
    'turn.interrupted': {
      guard: not('isOfEarlierTurn'),
      target: '.resolving',
      actions: 'noteTurnDropped',
    },
    'dialog.opened': { target: '.blocked', actions: 'noteQuestion' },
    'pane.seen': [
      { guard: or(['processWasGoneAtStart', 'wasDeclined']), target: '#moving' },
      {
        guard: 'processIsGone',
        target: '#crashed',
        actions: { type: 'noteFailure', params: detailOf },
      },
      { guard: 'paneShowsUnseenTurn', actions: { type: 'assumeTurnStarted', params: false } },
      { actions: 'notePoll' },
    ],
    'restart.requested': { target: '#saving', actions: 'letAskAgain' },
  },
  states: {
    resolving: {
      description: 'Finds the state that the facts call for.',
      always: [
        { guard: 'promptIsPending', target: '#starting' },
        { guard: 'isInTurn', target: 'working' },
        { target: 'atRest' },
      ],
    },
    working,
    blocked,
    atRest,
    stalled: {
      id: 'stalled',
      description: 'Silent for `watchdog.stall_after`: alert, checkpoint, restart.',
      entry: ['announceStall', { type: 'noteFailure', params: STALLED }],
      invoke: {
        id: 'checkpointStall',
        src: 'checkpoint',
        input: (args) => ({ sessions: [named(args).session], reason: 'stall' }),
        onDone: '#crashed',
        onError: '#crashed',
      },
      after: { checkpointDeadline: '#crashed' },
    },
  },
});
