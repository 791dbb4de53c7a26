import { expect, test } from '@jest/globals';
import { sessionMachine } from '../../../machines/session/session-machine.js';
import type { SessionContext } from '../../../machines/session/session-types.js';
import { SECOND } from '../../../machines/time.js';
import { coverPaths, START } from '../harness/cover-paths.js';
import type { Plan } from '../harness/plan.js';
import {
  conversationOf,
  evidenceOf,
  launchOf,
  PROCESS,
  persistedSessionOf,
  workOf,
} from '../samples.js';
import { mayHaveProcess, rules } from './rules.js';
import * as adapters from './surroundings.js';

type Scene = Plan<typeof sessionMachine>;

const { finds, JOB, pollFinds, routedThrough, startingAs } = adapters;

const idle = persistedSessionOf();
const working = persistedSessionOf({ state: 'working', inTurn: true, turnStartedAt: START });
const limited = persistedSessionOf({
  state: 'limited',
  failedTurn: { evidence: evidenceOf('limit', 'hook', START), epoch: 'a' },
});
const hookless = { launch: launchOf('a', { hooksWork: false }) };
const starting = persistedSessionOf({
  state: 'launching',
  pendingPrompt: 'continue',
  launch: launchOf('a', { hooksWork: false, paneCounts: false, promptPending: true }),
});
const arriving = {
  ...starting,
  launch: { ...starting.launch!, account: 'b' },
  conversation: { ...conversationOf('b'), cameFrom: 'a' },
};
const onTask = (persisted) =>
  ({ kind: 'pooled', job: JOB, persisted: { ...persisted, work: workOf() } }) as const;

const outputs: Scene['outputs'] = {
  spawn: [PROCESS],
  capture: finds('input'),
  readLastActivity: (_, now) => [START, now],
  copyConversation: (_, __, { conversation, to }) => [
    { account: to, transcriptPath: conversation.transcriptPath, bytes: 0, setAside: null },
  ],
};

/** Effects that never end keep a scene from running on into the next. */
function upTo(effects: string[], own: Scene['outputs'] = {}): Scene {
  const never = Object.fromEntries(effects.map((name) => [name, []]));
  return { outputs: { ...outputs, ...own, ...never }, errors: never };
}

const scenes: Record<string, Scene> = {
  'a pool session rests, takes a task, loses it and closes': {
    inputs: startingAs({ kind: 'pooled', assignment: 'halted' }),
    events: [routedThrough('halted', 'waiting'), adapters.getsJob, adapters.losesJob],
    ...upTo([], { capture: finds('dialog') }),
  },
  'a launch comes up, with hooks or without': {
    inputs: startingAs({ persisted: starting }, { assignment: 'waiting' }),
    events: [
      adapters.comesUp,
      adapters.turnStarts,
      pollFinds('gone'),
      adapters.firstPollFindsNothing,
    ],
    ...upTo(['stop', 'lookBeforeActing'], { capture: finds('input', 'blank', 'dialog', 'gone') }),
  },
  'a launch is no longer wanted before it is up': {
    inputs: startingAs({ persisted: starting }),
    events: [routedThrough('flowing', 'swapped')],
    ...upTo(['stop', 'lookBeforeActing'], { capture: finds('blank', 'theirDraft') }),
  },
  'a launch fails, of its own or not': {
    inputs: startingAs(onTask(starting)),
    events: [
      pollFinds('gone'),
      adapters.isRuledOn,
      adapters.losesJob,
      routedThrough('flowing', 'swapped'),
    ],
    ...upTo(['stop', 'lookAtStart'], { capture: finds('busy', 'gone') }),
  },
  'a target asks a question, or will not have the conversation': {
    inputs: startingAs({ assignment: 'released', persisted: arriving }),
    events: [
      pollFinds('goneOverAccount'),
      adapters.isSentBack,
      adapters.comesUp,
      adapters.turnStarts,
      adapters.failsWith('account-change'),
    ],
    ...upTo(['stop', 'lookBeforeActing', 'lookBeforeStopping'], {
      capture: finds('dialog', 'consentDialog', 'notSent'),
    }),
  },
  'it leaves a start-up dialog for another account': {
    inputs: startingAs({ persisted: { ...starting, state: 'blocked' } }),
    events: [routedThrough('flowing', 'swapped')],
    ...upTo(['stop'], { capture: finds('dialog') }),
  },
  'a turn ends in a permanent error': {
    inputs: startingAs({ persisted: working }, onTask(working)),
    events: [
      adapters.turnFails('none'),
      adapters.failsWith('policy-refusal'),
      adapters.failsWith('output-cap'),
      adapters.isRuledOn,
    ],
    ...upTo(['stop', 'capture', 'readLastActivity']),
  },
  'a turn is paused between two tool calls': {
    inputs: startingAs({ persisted: working }, { kind: 'interactive', persisted: working }),
    events: [routedThrough('flowing', 'failedBack', 'swapped', 'billing'), adapters.isPaused],
    ...upTo(['stop', 'persist', 'readLastActivity'], { capture: finds('input', 'backgroundTask') }),
  },
  'a limit is waited out inside the turn': {
    inputs: startingAs({ persisted: working }),
    events: [pollFinds('limitRetry'), routedThrough('flowing', 'swapped')],
    ...upTo(['stop', 'readLastActivity'], { capture: finds('limitRetry') }),
  },
  'a restart of the daemon finds it about to move': {
    inputs: startingAs({ assignment: 'swapped', persisted: { ...idle, state: 'moving' } }),
    events: [adapters.turnStarts, adapters.isPaused],
    ...upTo(['stop', 'lookBeforeActing', 'readLastActivity'], {
      capture: finds('input', 'busy', 'theirDraft'),
    }),
  },
  'a turn, by its hooks': {
    inputs: startingAs({ persisted: idle }),
    events: [
      ...[
        adapters.turnStarts,
        adapters.turnEnds,
        adapters.isInterrupted,
        adapters.asks,
        adapters.comesUp,
      ],
      ...(['limit', 'transient', 'none'] as const).map(adapters.turnFails),
      ...[adapters.earlierTurnFailed, adapters.subagentFails, adapters.usesTool, adapters.beats],
      ...[adapters.reportsUsage, adapters.clockJumps, 'restart.requested'],
    ],
    ...upTo(['stop', 'capture']),
  },
  'a turn, by its pane alone': {
    inputs: startingAs({ persisted: { ...idle, ...hookless } }),
    events: [
      pollFinds('input', 'busy', 'dialog', 'banner', 'serverError', 'gone'),
      adapters.firstPollFindsNothing,
    ],
    ...upTo(['stop', 'capture', 'readLastActivity']),
  },
  'a swap finds it at work or at rest': {
    inputs: startingAs({ persisted: working }, { kind: 'interactive', persisted: working }),
    events: [
      routedThrough('flowing', 'switching', 'forced'),
      adapters.turnEnds,
      adapters.turnFails('limit'),
    ],
    ...upTo(['stop'], { capture: finds('input', 'typing', 'backgroundTask', 'dialog') }),
  },
  'it moves, and the swap is rolled back': {
    inputs: startingAs({ assignment: 'switching', persisted: { ...limited, state: 'moving' } }),
    events: [routedThrough('switching', 'released', 'reset')],
    ...upTo(['lookAtStart'], { capture: finds('gone') }),
  },
  'its first launch is rerouted': {
    inputs: startingAs({}),
    events: [routedThrough('flowing', 'swapped')],
    ...upTo(['persist']),
  },
  'it is rerouted while it looks, or backs off': {
    inputs: startingAs({ assignment: 'reset', persisted: limited }),
    events: [routedThrough('reset', 'swapped', 'halted'), pollFinds('gone')],
    ...upTo(['stop', 'capture']),
  },
  'it goes on after a reset': {
    inputs: startingAs(
      { assignment: 'reset', persisted: limited },
      { assignment: 'reset', persisted: { ...limited, ...hookless } },
      { assignment: 'reset', kind: 'interactive', persisted: limited },
    ),
    ...upTo(['stop', 'checkpoint', 'readLastActivity'], {
      capture: finds('input', 'ourDraft', 'theirDraft', 'typing', 'copyMode', 'busy', 'limitMenu'),
    }),
  },
  'its task nudges it, or is withdrawn': {
    inputs: startingAs(onTask(working)),
    events: [adapters.turnEnds, adapters.isNudged, adapters.losesJob],
    ...upTo(['stop', 'typePrompt', 'readLastActivity'], { capture: finds('input', 'dialog') }),
  },
  'a restart of the daemon finds it anywhere': {
    inputs: startingAs(
      { persisted: { ...working, state: 'blocked' } },
      onTask(starting),
      onTask({ ...working, state: 'failed' }),
    ),
    events: [adapters.losesJob, 'restart.requested'],
    ...upTo(['stop', 'capture']),
  },
  'it runs out of restarts': {
    inputs: startingAs({ persisted: { ...working, restarts: 5 } }),
    events: [pollFinds('gone'), adapters.isRuledOn],
    ...upTo(['copyConversation']),
  },
};

function project(context: SessionContext) {
  const { desired, launch, conversation, failedTurn, snapshot, work, now } = context;
  return [
    [desired.settings.kind, desired.assignment, desired.job?.nudges, work?.lastTurn?.nudges],
    launch && [launch.account, launch.promptPending, launch.hooksWork, launch.paneCounts],
    [
      conversation?.account,
      context.pendingPrompt,
      context.inTurn,
      context.abandoned,
      context.retryIsDue,
    ],
    failedTurn && [failedTurn.evidence.kind, failedTurn.evidence.source, failedTurn.epoch],
    [context.graceIsOver, context.awaitsRest, context.pauseIsFutile, context.error !== null],
    [desired.ruling?.blame, conversation?.staysOn],
    // What the guards of a timer read: an operator in the way, and a launch that has had its time.
    Boolean(snapshot && (snapshot.operatorTyping || snapshot.draft === 'theirs')),
    launch?.promptPending && now() - launch.at >= 5 * SECOND,
  ];
}

test('every transition of a session is taken, and none harms a turn or an operator', () => {
  const coverage = coverPaths(sessionMachine, { scenes, project, rules, remember: mayHaveProcess });

  expect(coverage.complete).toBe(true);
});
