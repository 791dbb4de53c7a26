import { raise } from 'xstate';
import { messageOf } from '../announce.js';
import { NEVER_TRIPPED } from '../breaker/breaker-machine.js';
import { drainingState } from './draining-state.js';
import { rootSetup } from './root-setup.js';

const errorOf = ({ event }: { event: { error: unknown } }): unknown => event.error;

const starting = rootSetup.createStateConfig({
  description: 'Whatever can refuse to start does so before any session is touched.',
  initial: 'checking',
  on: { 'stop.requested': 'stopped' },
  states: {
    checking: {
      description: 'tmux, claude, and an account that is signed in.',
      invoke: {
        id: 'checkTools',
        src: 'checkTools',
        onDone: 'listening',
        onError: { target: '#stopped', actions: { type: 'fail', params: errorOf } },
      },
    },
    listening: {
      description: 'Takes the port. Requests wait until the daemon runs.',
      invoke: {
        id: 'openHttp',
        src: 'openHttp',
        onDone: 'recovering',
        onError: { target: '#stopped', actions: { type: 'fail', params: errorOf } },
      },
    },
    recovering: {
      description: 'Reads the stored facts.',
      invoke: {
        id: 'recover',
        src: 'recover',
        onDone: {
          target: 'catchingUp',
          actions: { type: 'setPersisted', params: ({ event }) => event.output },
        },
        onError: { target: '#stopped', actions: { type: 'fail', params: errorOf } },
      },
    },
    catchingUp: {
      description:
        'The children start from the facts and hear what they missed. None acts on it yet.',
      entry: [{ type: 'enterStage', params: 'catchingUp' }, 'reconcile'],
      on: { 'stop.requested': '#root.draining' },
      invoke: {
        id: 'catchUp',
        src: 'catchUp',
        onDone: {
          target: '#root.running',
          actions: { type: 'routeFirstLooks', params: ({ event }) => event.output },
        },
        onError: {
          target: '#root.running',
          actions: {
            type: 'log',
            params: ({ event }) => ({
              level: 'error',
              message: `Cannot look at the sessions yet: ${messageOf(event.error)}`,
            }),
          },
        },
      },
    },
  },
});

const running = rootSetup.createStateConfig({
  description: 'Every child is up.',
  type: 'parallel',
  entry: [{ type: 'enterStage', params: 'serving' }, raise({ type: 'registry.changed' })],
  always: { guard: 'hasFailed', target: 'draining' },
  on: { 'stop.requested': 'draining' },
  states: {
    configuration: {
      description: 'SIGHUP reloads it.',
      initial: 'current',
      on: { 'reload.requested': '.reloading' },
      states: {
        current: { description: 'In force.', entry: { type: 'announcePhase', params: 'ready' } },
        reloading: {
          description: 'A bad file leaves the old configuration in force.',
          entry: { type: 'announcePhase', params: 'reloading' },
          invoke: {
            id: 'reload',
            src: 'reload',
            onDone: {
              target: 'current',
              actions: [{ type: 'takeSettings', params: ({ event }) => event.output }, 'reconcile'],
            },
            onError: {
              target: 'current',
              actions: {
                type: 'log',
                params: ({ event }) => ({
                  level: 'error',
                  message: `The old configuration stays in force. ${messageOf(event.error)}`,
                }),
              },
            },
          },
        },
      },
    },
    watchdog: {
      description: "systemd's watchdog is fed from here, so a root that hangs is restarted.",
      initial: 'off',
      states: {
        off: { description: 'Nobody asked.', always: { guard: 'hasWatchdog', target: 'feeding' } },
        feeding: {
          description: 'At half the interval.',
          entry: { type: 'announcePhase', params: 'alive' },
          after: { watchdog: { target: 'feeding', reenter: true } },
        },
      },
    },
  },
});

/**
 * The supervisor, and the only path between its children.
 *
 * It keeps each child's latest report on a board, and after every change `supervise` brings the
 * children in line with the table in children.ts. A child that crashes is started again from its
 * facts, exactly as after a restart of the daemon. Past a budget the root drains and fails.
 */
export const rootMachine = rootSetup.createMachine({
  id: 'root',
  description: 'Starts, supervises and drains every other actor.',
  context: ({ input }) => ({
    ...input,
    startedAt: input.now(),
    persisted: { switcher: null, breaker: NEVER_TRIPPED, accounts: {}, sessions: {}, tasks: {} },
    statuses: {
      switcher: null,
      breaker: null,
      dispatcher: null,
      accounts: {},
      sessions: {},
      taskActors: {},
    },
    children: {},
    stage: 'loading',
    retired: [],
    crashes: [],
    failure: null,
  }),
  output: ({ context }) => ({ failure: context.failure }),
  invoke: [
    { id: 'journal', src: 'journal' },
    { id: 'commands', src: 'commands' },
    { id: 'watchers', src: 'watchers' },
  ],
  on: {
    'xstate.snapshot.*': { actions: 'takeSnapshot' },
    'xstate.done.actor.*': {
      guard: 'isChild',
      actions: ['buryChild', raise({ type: 'registry.changed' })],
    },
    'xstate.error.actor.*': [
      { guard: 'mayRestartChild', actions: ['dropCrashedChild', 'reconcile'] },
      { actions: ['giveUpOnChild', 'reconcile'] },
    ],
    'tasks.picked': { actions: ['takePicks', raise({ type: 'registry.changed' })] },
    'registry.changed': { actions: ['reconcile', 'shareRegistry'] },

    'launch.signalled': { actions: 'routeToSession' },
    'account.signalled': {
      actions: {
        type: 'tell',
        params: ({ event }) => ({ to: `quota:${event.account}`, event: event.signal }),
      },
    },
    'inbox.changed': {
      actions: { type: 'tell', params: ({ event }) => ({ to: 'dispatcher', event }) },
    },
    'state.lost': { actions: { type: 'fail', params: errorOf } },
    'clock.jumped': { actions: 'tellOfJump' },

    'notice.raised': { actions: 'publishNotice' },
    'log.written': { actions: 'toJournal' },

    'request.received': { actions: 'toCommandHandler' },
    'command.issued': { actions: { type: 'tell', params: ({ event }) => event } },
    'request.answered': { actions: 'toCommandHandler' },
  },
  initial: 'starting',
  states: {
    starting,
    running,
    draining: drainingState,
    stopped: { id: 'stopped', description: 'The process may exit.', type: 'final' },
  },
});
