import { expect, test } from '@jest/globals';
import { fromCallback, type AnyActorRef } from 'xstate';
import { childMachines } from '../../../machines/root/children.js';
import { rootMachine } from '../../../machines/root/root-machine.js';
import { HOUR, MINUTE, SECOND } from '../../../machines/time.js';
import { START } from '../harness/plan.js';
import { SETTLE, withPuppets } from '../harness/puppet.js';
import { startActor } from '../harness/rig.js';
import { evidenceOf, persistedSessionOf } from '../samples.js';
import { inputOf, NO_FACTS } from './samples.js';

const BUG = new Error('a bug');
const CRASH_BUDGET = 5;

function crash(): never {
  throw BUG;
}

/** The root with its real children. A pause crashes an account, and a heartbeat a session. */
function startRoot() {
  const watchers = { started: 0, stopped: 0 };
  const children = Object.entries(childMachines).map(([kind, machine]) => [
    kind,
    withPuppets(machine).provide({ actions: { beat: crash, setPaused: crash } } as never),
  ]);
  const machine = withPuppets(rootMachine).provide({
    actors: {
      ...Object.fromEntries(children),
      watchers: fromCallback(() => {
        watchers.started++;
        return () => watchers.stopped++;
      }),
    },
  });
  const rig = startActor(machine, inputOf);
  const { actor: root, finish } = rig;
  finish('checkTools');
  finish('openHttp');
  finish('recover', { ...NO_FACTS, sessions: { one: persistedSessionOf({ inTurn: true }) } });
  finish('catchUp', []);

  const child = (id: string) => root.getSnapshot().children[id] as AnyActorRef;
  return {
    ...rig,
    root,
    child,
    watchers,
    crashAccount: () =>
      root.send({ type: 'command.issued', to: 'quota:a', event: { type: 'account.pause' } }),
  };
}

test('a crashed account starts again from its facts, and still comes back at its reset', () => {
  const { root, child, crashAccount, pass } = startRoot();
  const state = () => root.getSnapshot().context.statuses.accounts.a!.state;
  const evidence = evidenceOf('limit', 'hook', START, { resetAt: START + 20 * MINUTE });
  root.send({
    type: 'account.signalled',
    account: 'a',
    signal: { type: 'evidence.seen', evidence },
  });
  const crashed = child('quota:a');

  crashAccount();

  expect(crashed.getSnapshot().status).toBe('error');
  expect(child('quota:a').getSnapshot().context.rateLimits).toHaveLength(1);
  expect(state()).toBe('exhausted');
  pass(21 * MINUTE);
  expect(state()).toBe('available');
});

test('a crashed session keeps its process, hears its launch, and is watched only once', () => {
  const { root, child, watchers } = startRoot();
  const persisted = () => root.getSnapshot().context.persisted.sessions.one!;
  const hears = (type) =>
    root.send({
      type: 'launch.signalled',
      launchId: 'launch',
      signal: { type, at: START } as never,
    });
  const [crashed, before] = [child('session:one'), persisted()];

  hears('heartbeat');

  expect(crashed.getSnapshot().status).toBe('error');
  expect(persisted()).toEqual({ ...before, state: 'working' });
  expect(child('session:one').getSnapshot().children).toEqual({});
  hears('turn.interrupted');
  expect(persisted().state).toBe('idle');
  expect(watchers).toEqual({ started: 1, stopped: 0 });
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
  const succeed = (effect: AnyActorRef) =>
    effect.send({ type: SETTLE, ending: { status: 'done' } });
  succeed(child('switcher').getSnapshot().children.pointAtActive);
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
