import { expect, test } from '@jest/globals';
import type { AnyActorRef, SnapshotFrom } from 'xstate';
import { notice, logLine } from '../../../machines/announce.js';
import { refusal } from '../../../machines/answer.js';
import { childMachines } from '../../../machines/root/children.js';
import { rootMachine } from '../../../machines/root/root-machine.js';
import { HOUR } from '../../../machines/time.js';
import { coverPaths, START } from '../harness/cover-paths.js';
import type { Plan, Rule, StepFacts } from '../harness/plan.js';
import { withPuppets } from '../harness/puppet.js';
import { startActor } from '../harness/rig.js';
import { isIn, on, starts, wasIn } from '../harness/steps.js';
import { PICK, persistedSessionOf, usageOf } from '../samples.js';
import { inputOf, NO_FACTS } from './samples.js';

type Snapshot = SnapshotFrom<typeof rootMachine>;

const DRAIN = 'http dispatcher quota switcher checkpoint notifier janitor flush'.split(' ');
const KINDS = Object.keys(childMachines);
const LISTENERS = ['journal', 'commands', 'watchers'];

const childrenIn = (snapshot: Snapshot) => Object.values(snapshot.children) as AnyActorRef[];
const none = (names: string[]) => Object.fromEntries(names.map((name) => [name, []]));

/** The snapshot of a real child that has just started from this input. */
function reportOf(child: AnyActorRef, input = child.getSnapshot().input) {
  const { actor } = startActor(withPuppets(childMachines[child.src as string]), () => input);
  return { type: `xstate.snapshot.${child.id}`, snapshot: actor.getSnapshot() };
}

/** Children report in the order they start. The switcher does again when it may or must not act. */
function nextReport(snapshot: Snapshot) {
  const { statuses, children, stage } = snapshot.context;
  const { accounts, sessions, switcher, dispatcher } = statuses;
  const heard = {
    'quota:a': accounts.a,
    switcher: switcher?.dormant === (stage !== 'serving'),
    'session:one': sessions.one,
    dispatcher,
  };
  const child = childrenIn(snapshot).find(({ id }) => id in heard && !heard[id]);
  return child && reportOf(child, { ...child.getSnapshot().input, desired: children[child.id] });
}

const isQuiet = (snapshot: Snapshot) => snapshot.matches('running') && !nextReport(snapshot);
const whileRunning = (event) => (snapshot: Snapshot) => (isQuiet(snapshot) ? event : undefined);
const endsInStep = (step: string) => (snapshot: Snapshot) =>
  snapshot.matches({ draining: step } as never) ? [undefined] : [];
const crashes = (snapshot: Snapshot) => (isQuiet(snapshot) ? [new Error('a bug')] : []);

const outputs: Plan<typeof rootMachine>['outputs'] = {
  ...none([...KINDS, ...LISTENERS]),
  recover: [{ ...NO_FACTS, sessions: { one: persistedSessionOf() } }],
  catchUp: (snapshot) => (nextReport(snapshot) ? [] : [[]]),
  reload: ({ context }) => [{ settings: context.settings, needsRestart: [] }],
  dispatcher: endsInStep('dispatcher'),
  poller: endsInStep('quota'),
  checkpoint: endsInStep('checkpoint'),
  notifier: endsInStep('notifier'),
  janitor: endsInStep('janitor'),
};
const errors = none([...KINDS, ...LISTENERS]);

const NEWS = [
  { type: 'launch.signalled', launchId: 'launch', signal: { type: 'heartbeat', at: START } },
  { type: 'launch.signalled', launchId: 'earlier', signal: { type: 'heartbeat', at: START } },
  { type: 'account.signalled', account: 'a', signal: { type: 'usage.seen', usage: usageOf(0, 0) } },
  { type: 'inbox.changed' },
  { type: 'state.lost', error: new Error('The state folder is gone.') },
  { type: 'clock.jumped', byMs: HOUR },
  notice({ type: 'QuotaWarning', message: 'Account a is near a limit.' }),
  logLine('info', 'Work resumes.'),
  { type: 'request.received', request: {} },
  { type: 'command.issued', to: 'task:9', event: { type: 'task.cancelled' } },
  refusal('request', 'No swap is under way.'),
  { type: 'tasks.picked', picks: [PICK] },
];

const stepOf = (snapshot?: Snapshot) => DRAIN.indexOf(snapshot?.value['draining']);
const told = ({ sent }: StepFacts<Snapshot>, type: string) =>
  sent.filter(({ event }) => event.type === type).map(({ to }) => to);

const rules: Record<string, Rule<Snapshot>> = {
  'no child starts before the tools, the port and the stored facts are in order': {
    when: (step) => starts(...KINDS)(step) && wasIn('starting')(step),
    holds: (step) => step.succeeded?.src === 'recover' || wasIn({ starting: 'catchingUp' })(step),
  },
  'the switcher may act only once the daemon has caught up, and not after its step of the drain': {
    when: ({ snapshot }) => snapshot.context.children.switcher?.['enabled'],
    holds: (step) => !isIn('starting')(step) && stepOf(step.snapshot) < DRAIN.indexOf('switcher'),
  },
  'the living children are those that it has briefed': {
    when: ({ snapshot }) => snapshot.status === 'active',
    holds: ({ snapshot }) =>
      String(Object.keys(snapshot.context.children).sort()) ===
      String(
        childrenIn(snapshot)
          .flatMap((it) => (KINDS.includes(`${it.src}`) ? it.id : []))
          .sort(),
      ),
  },
  'the drain goes from the outside in, and never back': {
    when: (step) => wasIn('draining')(step) && isIn('draining')(step),
    holds: ({ previous, snapshot }) => stepOf(snapshot) >= stepOf(previous),
  },
  'HTTP closes first': {
    when: (step) => !wasIn('draining')(step) && isIn('draining')(step),
    holds: (step) => Boolean(starts('closeHttp')(step)),
  },
  'the children are told to drain in order, each once': {
    when: (step) => told(step, 'drain')[0],
    holds: ({ memory }) =>
      /^(dispatcher )?(poller )?(checkpoint )?(notifier )?(janitor )?$/.test(memory),
  },
  'no dispatcher and no poller outlives its step': {
    when: ({ snapshot }) => stepOf(snapshot) >= DRAIN.indexOf('switcher'),
    holds: ({ snapshot: { children } }) => !('dispatcher' in children || 'poller' in children),
  },
  'the sessions are watched until the switcher rests, or is overdue': {
    when: ({ cancelled, snapshot }) =>
      snapshot.status === 'active' && cancelled.some(({ id }) => id === 'watchers'),
    holds: ({ snapshot: { context } }) =>
      context.statuses.switcher?.dormant !== false || context.failure !== null,
  },
  'the last checkpoint is taken when the sessions are no longer watched': {
    when: (step) => told(step, 'drain').includes('checkpoint'),
    holds: ({ snapshot: { children } }) => !('watchers' in children || 'session:one' in children),
  },
  'a drain ends with a flush, and fails if that does': {
    when: (step) => wasIn('draining')(step) && isIn('stopped')(step),
    holds: (step) =>
      wasIn({ draining: 'flush' })(step) &&
      (step.succeeded?.src === 'persist' || step.snapshot.output!.failure !== null),
  },
  'the watchers start once': {
    when: starts('watchers'),
    holds: on('xstate.init'),
  },
  'news of a launch reaches its session, and news of an earlier launch reaches none': {
    when: on('launch.signalled'),
    holds: (step) =>
      String(told(step, 'heartbeat')) === (step.event.launchId === 'launch' ? 'session:one' : ''),
  },
};

test('every transition of the root is taken, and it starts and drains in order', () => {
  const coverage = coverPaths(rootMachine, {
    inputs: (now) => [inputOf(now)],
    outputs,
    errors,
    project: ({ stage, children, statuses, crashes, failure }) => [
      [stage, Object.keys(children), crashes.length, failure !== null],
      [statuses.switcher?.dormant, Object.keys(statuses.sessions), statuses.dispatcher !== null],
    ],
    remember: (step) => [step.memory ?? '', ...told(step, 'drain').map((id) => `${id} `)].join(''),
    rules,
    scenes: {
      'a start, and a stop at any time': { events: [nextReport, 'stop.requested'] },
      'news, a reload and the watchdog': {
        inputs: (now) => [inputOf(now, { watchdogMs: HOUR })],
        events: [nextReport, ...[...NEWS, 'reload.requested'].map(whileRunning)],
      },
      'a child that keeps crashing': {
        events: [nextReport],
        outputs: { ...outputs, closeHttp: [] },
        errors: { ...errors, persister: crashes },
      },
    },
  });

  expect(coverage.complete).toBe(true);
});
