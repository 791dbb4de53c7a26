import {
  sessionStatus,
  type SessionSnapshot as Snapshot,
} from '../../../machines/session/session-status.js';
import type { Rule, StepFacts } from '../harness/plan.js';
import { isIn, noticesOf, on, starts, wasIn } from '../harness/steps.js';

type Step = StepFacts<Snapshot>;

/** Whether a process may be running: from a stored launch or a spawn, until a stop has succeeded. */
export function mayHaveProcess(step: Step): boolean {
  const { memory = step.snapshot.context.launch !== null, succeeded } = step;
  return Boolean(starts('spawn')(step)) || (memory && succeeded?.src !== 'stop');
}

const lookOf = ({ succeeded, event }: Step) => (succeeded?.src === 'capture' ? event.output : null);
const beginsToStop = (step: Step) => wasIn('live')(step) && isIn('moving')(step);
const stopsInSpiteOf = (step: Step) => {
  const snapshot = beginsToStop(step) && lookOf(step);
  return (
    snapshot && (snapshot.operatorTyping || snapshot.draft === 'theirs' || snapshot.toolRunning)
  );
};

export const rules: Record<string, Rule<Snapshot>> = {
  'a key is sent only straight after a look that found the input box at rest and unused': {
    when: starts('typePrompt', 'pressEnter'),
    holds: (step) => {
      const snapshot = lookOf(step);
      return (
        snapshot?.screen === 'input' &&
        !snapshot.busy &&
        !snapshot.operatorTyping &&
        !snapshot.inCopyMode
      );
    },
  },
  'a prompt is typed only into an empty box': {
    when: starts('typePrompt'),
    holds: (step) => lookOf(step).draft === 'none' && step.started[0]!.input.prompt !== null,
  },
  'Enter is pressed only on our own words': {
    when: starts('pressEnter'),
    holds: (step) => lookOf(step).draft === 'ours',
  },
  'no key is sent while the account takes no requests': {
    when: starts('typePrompt', 'pressEnter'),
    holds: ({ snapshot }) => snapshot.context.desired.assignment.open,
  },
  'an interactive session is never prompted to continue': {
    when: ({ snapshot }) => snapshot.context.desired.settings.kind === 'interactive',
    holds: (step) => !starts('typePrompt', 'spawn')(step)?.input.prompt,
  },
  'an interactive session is never paused, and no other just to fail back': {
    when: ({ snapshot }) => sessionStatus(snapshot).pause,
    holds: ({ snapshot }) => {
      const { settings, assignment } = snapshot.context.desired;
      return settings.kind !== 'interactive' && assignment.mayPause;
    },
  },
  'no prompt is typed on an account that would bill it': {
    when: starts('typePrompt', 'pressEnter'),
    holds: ({ snapshot: { context } }) =>
      !context.desired.assignment.forbidden.includes(context.launch!.account),
  },
  'a policy refusal leaves nothing to retry': {
    when: ({ event }) => event.evidence?.pattern === 'policy-refusal',
    holds: ({ snapshot: { context } }) =>
      !context.pendingPrompt && !context.failedTurn && !context.error && !context.inTurn,
  },
  'a fault that others share costs no attempt': {
    when: ({ event }) => event.desired?.ruling?.blame === 'shared',
    holds: ({ previous, snapshot }) =>
      snapshot.context.restarts <= previous!.context.restarts && !snapshot.matches('failed'),
  },
  'a move that was decided earlier stops no process that is in use': {
    when: (step) =>
      wasIn({ moving: 'rechecking' })(step) &&
      starts('stop')(step) &&
      !step.snapshot.context.abandoned,
    holds: (step) => lookOf(step).gone || (lookOf(step).draft === 'none' && !lookOf(step).busy),
  },
  'a running turn is stopped only by force, a restart, a stall or the end of its task': {
    when: (step) =>
      beginsToStop(step) &&
      step.previous!.context.inTurn &&
      !step.event.snapshot?.gone &&
      !on('turn.failed')(step),
    holds: (step) => {
      const { desired, abandoned } = step.snapshot.context;
      const isUnwanted = abandoned || (desired.settings.kind === 'autonomous' && !desired.job);
      const hasStalled = wasIn({ live: 'stalled' })(step);
      return desired.assignment.force || on('restart.requested')(step) || hasStalled || isUnwanted;
    },
  },
  'an operator or a background task gives way only to a refused session, after the grace, with an alert':
    {
      when: (step) => stopsInSpiteOf(step) && step.snapshot.context.desired.settings.permanent,
      holds: (step) => {
        const { failedTurn, graceIsOver } = step.snapshot.context;
        return failedTurn !== null && graceIsOver && noticesOf(step, 'SessionStalled').length === 1;
      },
    },
  'with `move: when_limited`, an idle session stays unless it is forced': {
    when: ({ previous }) =>
      previous?.context.desired.settings.move === 'when_limited' &&
      previous.matches({ live: { atRest: { turn: 'idle' } } }),
    holds: (step) =>
      !beginsToStop(step) ||
      step.snapshot.context.desired.assignment.force ||
      on('restart.requested')(step),
  },
  'a conversation is carried, and a launch written down, only when no process has it': {
    when: (step) => starts('copyConversation')(step) || isIn({ launching: 'recording' })(step),
    holds: ({ memory }) => !memory,
  },
  'a process is spawned only when its launch has been written down': {
    when: starts('spawn'),
    holds: (step) => wasIn({ launching: 'recording' })(step) && step.succeeded?.src === 'persist',
  },
  'it launches only when and where the route says, in the home that has the conversation': {
    when: starts('spawn'),
    holds: ({ snapshot, started: [spawn] }) => {
      const { account, mayLaunch } = snapshot.context.desired.assignment;
      const { launch, conversation } = spawn!.input;
      return mayLaunch && launch.account === account && conversation.account === account;
    },
  },
  'a pool session launches only for a task': {
    when: (step) => starts('spawn')(step) && !step.snapshot.context.desired.settings.permanent,
    holds: ({ started: [spawn] }) => spawn!.input.job !== null,
  },
  'a pool session with no task does not wait at a dialog': {
    when: isIn({ live: 'blocked' }),
    holds: ({ snapshot: { context } }) =>
      context.desired.settings.permanent || context.desired.job !== null,
  },
  'evidence goes to the account of the launch, wherever the route points': {
    when: ({ sentToParent }) => sentToParent.some(({ signal }) => signal),
    holds: ({ sentToParent, previous }) =>
      sentToParent.every((it) => !it.signal || it.account === previous!.context.launch!.account),
  },
  'pane text is reported only once it must be of this launch': {
    when: ({ sentToParent }) => sentToParent.some((it) => it.signal?.evidence?.source === 'pane'),
    holds: ({ previous }) => previous!.context.launch!.paneCounts,
  },
  'a launch that fails on an untried account is not held against the session': {
    when: (step) =>
      wasIn({ launching: 'starting' })(step) && step.previous!.context.desired.assignment.onTrial,
    holds: ({ previous, snapshot }) => snapshot.context.restarts <= previous!.context.restarts,
  },
};
