import { expect, test } from '@jest/globals';
import { fromCallback, StateMachine, type AnyActorRef, type AnyStateMachine } from 'xstate';
import { rootMachine } from '../../../machines/root/root-machine.js';
import { HOUR, MINUTE, SECOND } from '../../../machines/time.js';
import { START, startActor, withStubs } from '../paths/start-actor.js';
import { evidenceOf, launchOf, persistedSessionOf } from '../samples.js';
import { inputOf, NOTHING_PERSISTED } from './samples.js';

const BUG = new Error('a bug');
const CRASH_BUDGET = 5;

const succeed = (stub: AnyActorRef) => stub.send({ type: 'stub.end', end: { status: 'done' } });

function crash(): never {
  throw BUG;
}

/** Keeps the machines that a machine invokes, and stubs its other actors. */
function withStubbedEffects(machine: AnyStateMachine): AnyStateMachine {
  const actors = Object.entries<object>(machine.implementations.actors)
    .filter(([, logic]) => logic instanceof StateMachine)
    .map(([name, logic]) => [name, withStubbedEffects(logic as AnyStateMachine)]);
  const actions = { forgetEvidence: crash, noteStart: crash };
  return withStubs(machine).provide({ actors: Object.fromEntries(actors), actions });
}

/** The root with its real children. A clear crashes an account, and a new conversation a session. */
function startRoot(session = persistedSessionOf({ inTurn: true })) {
  const watchers = { started: 0, stopped: 0 };
  const machine = withStubbedEffects(rootMachine).provide({
    actors: {
      watchers: fromCallback(() => {
        watchers.started++;
        return () => watchers.stopped++;
      }),
    },
  });
  const { actor: root, finish, pass } = startActor(machine, inputOf);
  finish('checkTools');
  finish('openHttp');
  finish('recover', { ...NOTHING_PERSISTED, sessions: { one: session } });
  finish('catchUp', []);

  const child = (id: string) => root.getSnapshot().children[id] as AnyActorRef;
  succeed(child('switcher').getSnapshot().children.restoreSymlink);
  const crashAccount = () =>
    root.send({ type: 'command.issued', to: 'quota:a', event: { type: 'account.clear' } });
  const signal = (type: string) =>
    root.send({ type: 'launch.signalled', launchId: 'launch', signal: { type, at: START } });
  return { root, finish, pass, child, watchers, crashAccount, signal };
}

test('a crashed account starts again from its persisted state, and still comes back at its reset', () => {
  const { root, child, crashAccount, pass } = startRoot();
  const state = () => root.getSnapshot().context.statuses.accounts.a!.state;
  const evidence = evidenceOf('limit', 'hook', START, { resetAt: START + 20 * MINUTE });
  const signal = { type: 'evidence.seen', evidence };
  root.send({ type: 'account.signalled', account: 'a', signal });
  const crashed = child('quota:a');

  crashAccount();

  expect(crashed.getSnapshot().status).toBe('error');
  expect(child('quota:a').getSnapshot().context.rateLimits).toHaveLength(1);
  expect(state()).toBe('exhausted');
  pass(21 * MINUTE);
  expect(state()).toBe('available');
});

test('a crashed session keeps its process, hears its launch, and is watched only once', () => {
  const { root, child, watchers, signal } = startRoot();
  const persisted = () => root.getSnapshot().context.persisted.sessions.one!;
  const [crashed, before] = [child('session:one'), persisted()];

  signal('conversation.started');

  expect(crashed.getSnapshot().status).toBe('error');
  expect(persisted()).toEqual({ ...before, state: 'working' });
  signal('turn.interrupted');
  expect(persisted().state).toBe('idle');
  expect(watchers).toEqual({ started: 1, stopped: 0 });
});

test('the children of a crashed actor are stopped, and theirs too', () => {
  const { child, signal } = startRoot(persistedSessionOf({ launch: launchOf('removed') }));
  const { turn, safePoint } = child('session:one').getSnapshot().children;
  const orphans = [turn, safePoint, safePoint.getSnapshot().children.pane];

  signal('conversation.started');

  for (const orphan of orphans) expect(orphan.getSnapshot().status).toBe('stopped');
  expect(child('session:one').getSnapshot().children.turn.getSnapshot().status).toBe('active');
});

test('crashes that are far apart never use up the budget', () => {
  const { root, crashAccount, pass } = startRoot();
  for (let count = 0; count < 3 * CRASH_BUDGET; count++) {
    crashAccount();
    pass(15 * SECOND);
  }
  expect(root.getSnapshot().matches('running')).toBe(true);
});

test('one crash past the budget drains the daemon, which then fails with that error', () => {
  const { root, crashAccount, pass, watchers } = startRoot();
  for (let count = 0; count < CRASH_BUDGET; count++) crashAccount();
  expect(root.getSnapshot().matches('running')).toBe(true);

  crashAccount();
  expect(root.getSnapshot().matches('draining')).toBe(true);
  pass(HOUR);

  expect(root.getSnapshot().output).toEqual({ failure: { error: BUG } });
  expect(watchers).toEqual({ started: 1, stopped: 1 });
});

test('a stop ends every child in order, with no deadline passed and no session touched', () => {
  const { root, child, finish } = startRoot();
  const order = ['dispatcher', 'poller', 'session:one', 'checkpoint', 'notifier', 'janitor'];
  const ended: string[] = [];
  for (const id of order.toReversed()) child(id).subscribe({ complete: () => ended.push(id) });
  const session = root.getSnapshot().context.persisted.sessions.one;

  root.send({ type: 'stop.requested' });
  expect(ended).toEqual([]);
  finish('closeHttp');
  succeed(child('checkpoint').getSnapshot().children.lastCheckpoint);
  expect(ended).toEqual(order);
  finish('flush');

  expect(root.getSnapshot().output).toEqual({ failure: null });
  expect(root.getSnapshot().context.persisted.sessions.one).toEqual(session);
});
