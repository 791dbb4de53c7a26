import { expect, test } from '@jest/globals';
import { assign, createMachine, enqueueActions, sendTo, setup } from 'xstate';
import { coverPaths } from './cover-paths.js';
import { isIn, on } from './steps.js';

const door = setup({
  actors: { motor: createMachine({}) },
  guards: { hasKey: ({ event }) => event.key === true },
}).createMachine({
  id: 'door',
  initial: 'closed',
  states: {
    closed: { on: { push: { guard: 'hasKey', target: 'opening' } } },
    opening: {
      invoke: {
        id: 'motor',
        src: 'motor',
        onSnapshot: { actions: enqueueActions(({ enqueue }) => enqueue.raise({ type: 'jammed' })) },
        onDone: 'open',
      },
      entry: sendTo('motor', { type: 'run' }),
      on: { jammed: 'closed' },
    },
    open: { after: { 1000: 'closed' } },
  },
});
const events = [{ type: 'push', key: true }, 'xstate.snapshot.motor'];

test('it takes timers, raised events, and the snapshots and ends of children', () => {
  const holds = ({ sent }) => sent[0].to === 'motor';
  coverPaths(door, { events, rules: { 'a push runs the motor': { when: on('push'), holds } } });
});

test('it names the transitions that were not taken, and the rules that never applied', () => {
  const rules = { unused: { when: on('kick'), holds: () => true } };
  expect(() => coverPaths(door, { events: ['push'], rules })).toThrow(
    /Never taken: door.closed: push \[hasKey\] → door.opening\n[^]*Never applied: unused/,
  );
});

test('it shows a shortest path to a broken rule', () => {
  const rules = { 'it stays shut': { holds: (step) => !isIn('open')(step) } };
  expect(() => coverPaths(door, { events, rules })).toThrow(
    /it stays shut\nPath:\n.*"closed"\n {2}push .*"opening"\n {2}xstate.done.actor.motor .*"open"$/,
  );
});

test('a timer that an earlier one always cancels is not taken', () => {
  const states = { a: { after: { 1: 'b', 2: 'c' } }, b: {}, c: {} };
  expect(() => coverPaths(createMachine({ id: 'm', initial: 'a', states }))).toThrow(
    /^Never taken: .* → m.c$/,
  );
});

test('it starts from each input, and lets time pass for guards that read the clock', () => {
  const machine = createMachine({
    context: ({ input }) => input,
    initial: 'a',
    states: {
      a: { on: { go: { guard: ({ context }) => context.now() > context.due, target: 'b' } } },
      b: {},
    },
  });
  coverPaths(machine, {
    inputs: (now) => [Infinity, now()].map((due) => ({ now, due })),
    events: ['go'],
    waits: [1],
    stateKey: ({ due }, now) => [due, now > due],
  });
});

test('it refuses a graph without end, unless told where to stop', () => {
  const events = Array.from({ length: 2 }, (_, by) => ({ type: 'add', by }));
  const branch = assign(({ context, event }) => ({ n: 2 * context.n + event.by }));
  const tree = createMachine({ context: { n: 1 }, on: { add: { actions: branch } } });
  expect(() => coverPaths(tree, { events })).toThrow(/narrow `stateKey`/);
  coverPaths(tree, { events, stopAfter: 10 });
});

test('it reports a crash, and a real actor that differs from the model', () => {
  const crash = assign(() => JSON.parse('{'));
  const crashing = createMachine({ on: { go: { actions: crash } } });
  expect(() => coverPaths(crashing, { events: ['go'] })).toThrow(/crashed: SyntaxError/);

  let calls = 0;
  const states = { a: { on: { go: { guard: () => calls++ === 0, target: 'b' } } }, b: {} };
  const impure = createMachine({ initial: 'a', states });
  expect(() => coverPaths(impure, { events: ['go'] })).toThrow(/The model went to "b"/);
});
