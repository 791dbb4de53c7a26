import { describe, expect, test } from '@jest/globals';
import {
  and,
  assign,
  createMachine,
  not,
  raise,
  sendParent,
  sendTo,
  setup,
  spawnChild,
  stopChild,
} from 'xstate';
import { requiredActor, requiredListener } from '../../../machines/required-actor.js';
import { coverPaths, START } from './cover-paths.js';

const chart = (states, rest = {}) =>
  createMachine({ id: 'm', initial: Object.keys(states)[0], states, ...rest });

describe('fails on', () => {
  test('a transition out of a state that nothing reaches', () => {
    const machine = chart({ a: { on: { go: 'b' } }, b: {}, island: { on: { go: 'a' } } });
    expect(() => coverPaths(machine, { events: ['go'] })).toThrow(
      '1 of 2 transitions of m were never taken:\n  m.island: on go → m.a',
    );
  });

  test('a guard that is never true', () => {
    const guard = and(['isOpen', not('isOpen')]);
    const machine = chart({ a: { on: { go: [{ guard, target: 'b' }, 'b'] } }, b: {} }).provide({
      guards: { isOpen: () => true },
    });
    expect(() => coverPaths(machine, { events: ['go'] })).toThrow(
      'm.a: on go [and(isOpen, not(isOpen))] → m.b',
    );
  });

  test('a timer that is always overtaken', () => {
    const machine = chart({ a: { after: { 100: 'b', 200: 'c' } }, b: {}, c: {} });
    expect(() => coverPaths(machine)).toThrow(/1 of 2 .*\n {2}m.a: after 200 → m.c$/);
  });

  test('a transition that always loses to another region', () => {
    const regions = { left: { on: { go: '#m.b' } }, right: { on: { go: '#m.c' } } };
    const machine = chart({ a: { type: 'parallel', states: regions }, b: {}, c: {} });
    expect(() => coverPaths(machine, { events: ['go'] })).toThrow('m.a.right: on go → m.c');
  });

  test('a broken invariant, also off the paths that coverage needs, and shows the way', () => {
    const add = assign({ count: ({ context }) => context.count + 1 });
    const machine = chart({ a: { on: { add: { actions: add } } } }, { context: { count: 0 } });
    const invariant = ({ context }) => expect(context.count).toBeLessThan(2);
    expect(() => coverPaths(machine, { events: ['add'], invariant })).toThrow(
      /invariant is broken in "a"[^]*start with input 0 → "a"\n {2}add → "a"\n {2}add$/,
    );
  });

  test.each([
    ['a send to a missing child', { entry: sendTo('nobody', { type: 'hi' }) }, /Unable to send/],
    ['a delay too long for Node', { after: { [2 ** 31]: 'a' } }, /would fire at once/],
    ['an endless loop', { always: { target: 'b', reenter: true }, entry: assign({}) }, /loops/],
    ['a plain action that throws', { entry: () => JSON.parse('{') }, /crashed: .*JSON/],
    ['a side effect', { entry: ({ self }) => self.send({ type: 'go' }), on: { go: 'a' } }, /side/],
    ['an inline actor', { invoke: { src: requiredActor('work') } }, /setup\(\) does not name/],
  ])('%s', (_, b, message) => {
    const machine = chart({ a: { on: { go: 'b' } }, b });
    expect(() => coverPaths(machine, { events: ['go'] })).toThrow(message);
  });

  test('a broken rule, and a rule that never applies', () => {
    const machine = chart({ a: { on: { go: 'b' } }, b: {} });
    const cover = (rule) => () => coverPaths(machine, { events: ['go'], rules: { stays: rule } });
    expect(cover({ holds: ({ snapshot }) => snapshot.matches('a') })).toThrow('in "b": stays');
    expect(cover({ when: ({ snapshot }) => snapshot.matches('c'), holds: () => false })).toThrow(
      'These rules never applied:\n  stays',
    );
  });

  test('a rule that only the longer of two ways to a state breaks', () => {
    const machine = chart({
      a: { on: { go: 'b', skip: 'detour' } },
      detour: { on: { go: 'b' } },
      b: { on: { go: 'c' } },
      c: { invoke: { id: 'work', src: 'work' } },
    }).provide({ actors: { work: requiredActor('work') } });
    const plan = {
      events: ['go', 'skip'],
      remember: ({ memory, event }) => Boolean(memory) || event.type === 'skip',
      rules: { careful: { when: ({ started }) => started[0], holds: ({ memory }) => !memory } },
    };
    expect(() => coverPaths(machine, plan)).toThrow(/careful[^]*skip → "detour"/);
  });

  test('a transition that no scene takes', () => {
    const machine = chart({ a: { on: { x: 'a', y: 'a', z: 'a' } } });
    const scenes = { first: { events: ['x'] }, second: { events: ['y'] } };
    expect(() => coverPaths(machine, { scenes })).toThrow(/1 of 3 .*\n {2}m.a: on z → m.a$/);
  });

  test('a sample error that nothing handles', () => {
    const machine = chart({ a: { invoke: { id: 'work', src: 'work' } } }).provide({
      actors: { work: requiredActor('work') },
    });
    expect(() => coverPaths(machine, { errors: { work: [new Error('disk full')] } })).toThrow(
      'The machine crashed: disk full',
    );
  });

  test('an endless graph, naming the counter to leave out', () => {
    const add = assign({ count: ({ context }) => context.count + 1 });
    const machine = chart(
      { a: { on: { add: { actions: add }, unsampled: 'a' } } },
      { context: { name: 'x', count: 0 } },
    );
    expect(() => coverPaths(machine, { events: ['add'], maxStates: 50 })).toThrow(
      /stopped at 50 states.*count \(50\), name \(1\)/,
    );
  });
});

describe('covers', () => {
  test('promises, callbacks, choices, nested final states and what goes to the parent', () => {
    const machine = setup({
      actors: { fetch: requiredActor('fetch'), watch: requiredListener('watch') },
    }).createMachine({
      context: { size: 0 },
      invoke: { id: 'watch', src: 'watch', onError: '.over' },
      initial: 'job',
      states: {
        job: {
          initial: 'fetching',
          onDone: 'over',
          states: {
            fetching: {
              invoke: {
                id: 'fetch',
                src: 'fetch',
                input: 7,
                onDone: {
                  target: 'choosing',
                  actions: assign({ size: ({ event }) => event.output }),
                },
                onError: { actions: sendTo('watch', { type: 'failed' }), target: 'finished' },
              },
            },
            choosing: {
              always: [{ guard: ({ context }) => context.size === 7, target: 'finished' }, 'empty'],
            },
            empty: { entry: raise({ type: 'again' }), on: { again: 'fetching' } },
            finished: { type: 'final' },
          },
        },
        over: { type: 'final', entry: sendParent({ type: 'bye' }) },
      },
    });
    const sentTo = new Set();

    const coverage = coverPaths(machine, {
      outputs: { fetch: (_snapshot, _now, input) => [0, input] },
      invariant: (snapshot, sentToParent, { sent }) => {
        expect(sentToParent).toEqual(snapshot.status === 'done' ? [{ type: 'bye' }] : []);
        for (const { to, event } of sent) sentTo.add(`${to} ${event.type}`);
      },
    });

    expect(coverage).toMatchObject({ transitions: 7, complete: true });
    expect([...sentTo]).toEqual(['watch failed']);
  });

  test('a deadline behind many polls, and a start from stored facts', () => {
    const machine = chart(
      {
        restoring: {
          always: [
            { guard: ({ context }) => context.until > context.now(), target: 'waiting' },
            'free',
          ],
        },
        waiting: {
          after: { rest: 'free' },
          initial: 'polling',
          states: { polling: { after: { 1000: { target: 'polling', reenter: true } } } },
        },
        free: {},
      },
      { context: ({ input }) => input },
    ).provide({ delays: { rest: ({ context }) => context.until - context.now() } });
    const freedAt = new Set();

    coverPaths(machine, {
      inputs: (now) => [0, START + 90_500].map((until) => ({ now, until })),
      invariant: (snapshot, _, { now }) => snapshot.matches('free') && freedAt.add(now - START),
    });

    expect([...freedAt].sort()).toEqual([0, 90_500]);
  });

  test('a guard that reads the clock, once time may pass', () => {
    const isLate = ({ context }) => context.now() > START + 500;
    const machine = chart(
      { a: { on: { ask: { guard: isLate, target: 'b' } } }, b: {} },
      { context: ({ input }) => input },
    );
    const plan = {
      inputs: (now) => [{ now }],
      events: ['ask'],
      project: (context) => isLate({ context }),
    };

    expect(() => coverPaths(machine, plan)).toThrow('m.a: on ask [isLate] → m.b');
    expect(coverPaths(machine, { ...plan, waits: [1000] }).transitions).toBe(1);
  });

  test('spawned children, siblings and wildcards', () => {
    const spawn = spawnChild('worker', { id: 'w1', systemId: 'w1', syncSnapshot: true });
    const status = sendTo(({ system }) => system.get('boss'), { type: 'report' });
    const isBusy = ({ system }) => system.get('w1').getSnapshot().busy;
    const machine = chart(
      {
        quiet: { on: { 'xstate.snapshot.*': { target: 'heard', actions: status } } },
        heard: { entry: assign({ busy: isBusy }) },
      },
      { entry: spawn, on: { 'xstate.error.actor.*': { actions: [stopChild('w1'), spawn] } } },
    ).provide({ actors: { worker: chart({ a: { entry: sendParent({ type: 'noise' }) } }) } });

    const coverage = coverPaths(machine, {
      siblings: ['boss'],
      childSnapshots: { worker: () => ({ busy: true }) },
      events: [({ children }) => Object.keys(children).map((id) => `xstate.snapshot.${id}`)],
      invariant: ({ context }, _, { event, sent }) => {
        if (event.type !== 'xstate.snapshot.w1') return;
        expect([context.busy, sent]).toEqual([true, [{ to: 'boss', event: { type: 'report' } }]]);
      },
    });

    expect(coverage.transitions).toBe(2);
  });

  test('hundreds of states with no more replays than transitions', () => {
    const names = [...'abcdefgh'];
    const toggle = (name) => ({
      initial: 'off',
      states: { off: { on: { [name]: 'on' } }, on: { on: { [name]: 'off' } } },
    });
    const states = Object.fromEntries(names.map((name) => [name, toggle(name)]));

    const coverage = coverPaths(createMachine({ type: 'parallel', states }), {
      events: names,
      minStates: Infinity,
    });

    expect(coverage).toEqual({ transitions: 16, states: 256, replays: 8, complete: true });
  });
});
