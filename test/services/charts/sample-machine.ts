import { and, fromPromise, not, or, raise, setup, stateIn } from 'xstate';

const never = () => false;

const bulb = setup({}).createMachine({ id: 'bulb' });

export const sampleMachine = setup({
  actors: { brew: fromPromise(async () => 'tea'), bulb },
  actions: { askForWater: raise({ type: 'refill' }) },
  delays: { cooling: 1000 },
  guards: { isEmpty: never, isHot: never, holds: never },
}).createMachine({
  id: 'kettle',
  description: 'Makes tea.',
  initial: 'off',
  states: {
    off: {
      description: 'Cold | idle.',
      on: {
        press: [
          { guard: and([not('isEmpty'), or(['isHot', stateIn('#kettle.off')])]), target: 'on' },
          { guard: { type: 'holds', params: ['a:b', 2] }, target: 'broken' },
          { guard: { type: 'holds', params: ({ event }) => event } },
          { target: 'off', description: 'Nothing happens.' },
        ],
      },
    },
    on: {
      type: 'parallel',
      onDone: 'off',
      after: { cooling: 'off', 500: { guard: not(or(['isHot', 'isEmpty'])), target: 'off' } },
      states: {
        water: {
          initial: 'brewing',
          on: { refill: '.brewing' },
          states: {
            brewing: { invoke: { id: 'first', src: 'brew', onDone: 'ready', onError: 'brewing' } },
            ready: { type: 'final' },
          },
        },
        lamp: {
          invoke: { src: 'bulb', onSnapshot: { actions: 'askForWater' } },
          always: { guard: 'isEmpty', target: '#kettle.broken' },
        },
      },
    },
    broken: { type: 'final' },
  },
});
