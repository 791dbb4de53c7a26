import { assertEvent, assign, setup, type EventObject } from 'xstate';
import { reasonOf } from '../announce.js';
import { barsAccount, isPolicyRefusal, type Evidence } from '../evidence.js';
import { outputOf, requiredActor, requiredListener } from '../required-actor.js';
import { sessionEffects, type Place } from '../session/session-effects.js';
import { NEVER_UP, waitsAtDialog } from '../session/session-notices.js';
import type { Launch, SessionSignal, PaneSnapshot } from '../session/session-types.js';
import { newConversation, newLaunch } from '../session/conversation.js';
import { MINUTE, SECOND } from '../time.js';

/** The tmux session that probes run in, one at a time. */
export const PROBE_SESSION = 'claude-failover-probe';

export interface ProbeTarget {
  account: string;
  directory: string;
  model: string | null;
}

export type ProbeResult =
  | { status: 'passed' }
  | { status: 'failed'; reason: string }
  /** It met a limit, a server error or silence, which say nothing of the fault. */
  | { status: 'unclear'; reason: string; evidence: Evidence | null };

export interface ProbeInput {
  target: ProbeTarget;
  newId: () => string;
  now: () => number;
}

function resultOfRefusal(evidence: Evidence): ProbeResult {
  // It reached the model, and must not be sent again.
  if (isPolicyRefusal(evidence)) return { status: 'passed' };
  const reason = evidence.snippet;
  return evidence.kind === 'none'
    ? { status: 'failed', reason }
    : { status: 'unclear', reason, evidence: barsAccount(evidence) ? evidence : null };
}

function obstacleIn(snapshot: PaneSnapshot): string | null {
  if (snapshot.gone) return snapshot.detail;
  return snapshot.screen === 'dialog' ? waitsAtDialog(snapshot.question) : null;
}

/** It is launched like any session, but with a fixed prompt that belongs to no task. */
export const probeMachine = setup({
  types: {
    context: {} as { place: Place; result: ProbeResult },
    events: {} as SessionSignal,
    input: {} as ProbeInput,
    output: {} as ProbeResult,
  },
  actors: {
    spawn: sessionEffects.spawn,
    close: sessionEffects.close,
    /** Sends what the launch's hooks and transcript say. */
    listen: requiredListener<EventObject, Place>('listen'),
    capture: requiredActor<PaneSnapshot, Place>('capture'),
  },
  delays: { nextCapture: SECOND, deadline: MINUTE },
  guards: { isStuck: (_, snapshot: PaneSnapshot) => obstacleIn(snapshot) !== null },
  actions: {
    setProcess: assign(({ context: { place } }, process: Launch['process']) => ({
      place: { ...place, launch: { ...place.launch, process } },
    })),
    assumeSilence: assign({
      result: { status: 'unclear', reason: 'none came within a minute.', evidence: null },
    }),
    pass: assign({ result: { status: 'passed' } }),
    fail: assign((_, reason: string) => ({ result: { status: 'failed' as const, reason } })),
    judgeRefusal: assign(({ event }) => {
      assertEvent(event, 'turn.failed');
      return { result: resultOfRefusal(event.evidence) };
    }),
  },
}).createMachine({
  id: 'probe',
  description: 'Whether a new conversation gets a reply on one account, in one folder.',
  context: ({ input: { target, newId, now } }) => ({
    place: {
      session: PROBE_SESSION,
      launch: newLaunch(newId(), target, now()),
      conversation: { ...newConversation(newId(), target.directory), account: target.account },
    },
    result: { status: 'failed', reason: NEVER_UP },
  }),
  output: ({ context }) => context.result,
  initial: 'running',
  states: {
    running: {
      description: 'Until the first reply or error.',
      initial: 'spawning',
      invoke: { id: 'listen', src: 'listen', input: ({ context }) => context.place },
      on: {
        'turn.started': { actions: 'assumeSilence' },
        'tool.used': { target: 'closing', actions: 'pass' },
        'turn.ended': { target: 'closing', actions: 'pass' },
        'turn.failed': { target: 'closing', actions: 'judgeRefusal' },
      },
      after: { deadline: 'closing' },
      states: {
        spawning: {
          description: 'Starts Claude Code with a prompt that asks for one word.',
          invoke: {
            id: 'spawn',
            src: 'spawn',
            input: ({ context }) => ({ ...context.place, job: null, prompt: 'probe' }),
            onDone: { target: 'waiting', actions: { type: 'setProcess', params: outputOf } },
            onError: { target: '#probe.closing', actions: { type: 'fail', params: reasonOf } },
          },
        },
        waiting: {
          description: 'Until the next capture of its pane.',
          after: { nextCapture: 'capturing' },
        },
        capturing: {
          description: 'Checks whether it has exited or stopped at a dialog.',
          invoke: {
            id: 'capture',
            src: 'capture',
            input: ({ context }) => context.place,
            onDone: [
              {
                guard: { type: 'isStuck', params: outputOf },
                target: '#probe.closing',
                actions: { type: 'fail', params: ({ event }) => obstacleIn(event.output) ?? '' },
              },
              { target: 'waiting' },
            ],
            onError: 'waiting',
          },
        },
      },
    },
    closing: {
      description: 'Ends its tmux session.',
      invoke: {
        id: 'close',
        src: 'close',
        input: { session: PROBE_SESSION },
        onDone: 'done',
        onError: 'done',
      },
    },
    done: { description: 'Passed, failed or unclear.', type: 'final' },
  },
});
