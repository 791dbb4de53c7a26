import { not, or, stateIn } from 'xstate';
import { reasonOf } from '../announce.js';
import type { PersistedTask } from './task-types.js';
import { taskSetup, type TaskContext } from './task-setup.js';

const NO_MARKER = 'the agent ended its turn three times without TASK-DONE or TASK-FAILED';
const TIMED_OUT = 'it ran past its timeout';
const TRIAGE_CUT_OFF =
  'the daemon stopped while the triage command ran, which may have done the task';

const factsOf = ({ context }: { context: TaskContext }): PersistedTask => context.persisted;
const answerOf = ({ event }: { event: { output: boolean } }): boolean => event.output;

const isWaiting = or(['waitsForQuota', stateIn('#awaitingQuota')]);

const claiming = taskSetup.createStateConfig({
  description: 'Takes the file out of the inbox.',
  initial: 'recording',
  states: {
    recording: {
      description: 'Writes the pick down first, so that a claimed file always has an owner.',
      invoke: {
        id: 'recordPick',
        src: 'persist',
        onDone: 'renaming',
        onError: { target: 'setBack', actions: { type: 'logSetback', params: reasonOf } },
      },
    },
    renaming: {
      description: 'To `.dispatched`, with its marker.',
      invoke: {
        id: 'claim',
        src: 'claim',
        input: factsOf,
        onDone: [
          { guard: { type: 'isTrue', params: answerOf }, target: 'claimed' },
          { target: '#ended' },
        ],
        onError: { target: 'setBack', actions: { type: 'logSetback', params: reasonOf } },
      },
    },
    setBack: {
      description: 'The disk is full, or `state.json` cannot be written.',
      entry: 'countSetback',
      after: { setbackBackOff: 'recording' },
    },
    claimed: {
      description: 'It may have been cancelled meanwhile.',
      always: [
        { guard: 'hasOutcome', target: '#filing' },
        { guard: 'needsTriage', target: '#triaging' },
        { target: '#running', actions: 'announceDispatch' },
      ],
    },
  },
});

const triaging = taskSetup.createStateConfig({
  id: 'triaging',
  description: "The operator's own command gets the task first.",
  initial: 'recording',
  entry: { type: 'reach', params: 'triaging' },
  always: { guard: 'hasOutcome', target: 'filing' },
  after: { timeout: { actions: { type: 'fail', params: TIMED_OUT } } },
  states: {
    recording: {
      description: 'A command cannot be resumed, so a restart must know that it began.',
      invoke: { id: 'recordTriage', src: 'persist', onDone: 'commanding', onError: 'declined' },
    },
    commanding: {
      description: 'Exit 0 means that it did the task.',
      invoke: {
        id: 'triage',
        src: 'triage',
        input: factsOf,
        onDone: [
          { guard: { type: 'isTrue', params: answerOf }, actions: 'succeed' },
          { target: 'declined' },
        ],
        onError: { target: 'declined', actions: { type: 'logSetback', params: reasonOf } },
      },
    },
    declined: {
      description: 'On to Claude Code.',
      always: { target: '#running', actions: 'announceDispatch' },
    },
  },
});

const running = taskSetup.createStateConfig({
  id: 'running',
  description: 'Its session has the job, through swaps and restarts, until there is an outcome.',
  type: 'parallel',
  entry: ['withdrawFault', { type: 'reach', params: 'running' }],
  states: {
    clock: {
      description: 'The timeout.',
      initial: 'paused',
      states: {
        paused: {
          description: 'Waiting for quota is free.',
          always: { guard: not(isWaiting), target: 'ticking' },
        },
        ticking: {
          description: 'Charged to the timeout.',
          entry: 'startCharging',
          exit: 'stopCharging',
          always: { guard: isWaiting, target: 'paused' },
          after: {
            tick: [
              {
                guard: 'isLastTick',
                target: '#filing',
                actions: { type: 'fail', params: TIMED_OUT },
              },
              { target: 'ticking', reenter: true },
            ],
          },
        },
      },
    },
    turn: {
      description: 'Judges each turn that ends.',
      initial: 'awaited',
      on: {
        'task.cancelled': { target: '#filing', actions: { type: 'fail', params: 'cancelled' } },
      },
      states: {
        awaited: {
          id: 'awaited',
          description: 'The agent is at work.',
          always: [
            { guard: 'turnHasVerdict', target: '#filing', actions: 'obeyVerdict' },
            { guard: 'sessionGaveUp', target: '#filing', actions: 'failWithSession' },
            { guard: 'turnHasEnded', target: 'unmarked' },
          ],
        },
        unmarked: {
          description: 'A turn that ends with no marker is not success.',
          initial: 'checking',
          always: { guard: 'turnIsSuperseded', target: 'awaited' },
          states: {
            checking: {
              description: 'An agent that moved the file to done/ itself is done.',
              invoke: {
                id: 'checkDone',
                src: 'wasMovedToDone',
                input: factsOf,
                onDone: [
                  {
                    guard: { type: 'isTrue', params: answerOf },
                    target: '#filing',
                    actions: 'succeed',
                  },
                  { guard: 'leftBackgroundWork', target: 'awaitingBackground' },
                  { target: 'awaitingUsage' },
                ],
                onError: 'awaitingUsage',
              },
            },
            awaitingUsage: {
              description: 'The usage of the last reply may be yet to come.',
              always: { guard: 'isLowOnQuota', target: 'awaitingQuota', actions: 'announceWait' },
              after: { usageReport: 'nudging' },
            },
            awaitingQuota: {
              id: 'awaitingQuota',
              description:
                'Near a limit, the agent may stop early. It waits for a swap or a reset.',
              always: {
                guard: not(or(['isLowOnQuota', 'turnIsSuperseded'])),
                target: '#awaited',
                actions: 'nudge',
              },
            },
            awaitingBackground: {
              description:
                'Background work starts the next turn when it ends. Only the timeout bounds it.',
              after: { backgroundPatience: { target: '#awaited', actions: 'nudge' } },
            },
            nudging: {
              description: 'Asks for the marker, a bounded number of times.',
              always: [
                { guard: 'mayNudge', target: '#awaited', actions: ['nudge', 'countReminder'] },
                { target: 'faulted' },
              ],
            },
            faulted: {
              description: 'If task after task ends so, the breaker keeps this one.',
              entry: { type: 'reportFault', params: NO_MARKER },
              exit: 'withdrawFault',
              always: [
                {
                  guard: { type: 'faultIs', params: 'own' },
                  target: '#filing',
                  actions: { type: 'fail', params: NO_MARKER },
                },
                {
                  guard: { type: 'faultIs', params: 'shared' },
                  target: '#awaited',
                  actions: 'nudge',
                },
              ],
            },
          },
        },
      },
    },
  },
});

const filing = taskSetup.createStateConfig({
  id: 'filing',
  description: 'The session is let go, and the file moves to done/ or failed/.',
  initial: 'checking',
  entry: { type: 'reach', params: 'filing' },
  on: { 'task.cancelled': { description: 'Too late.' } },
  states: {
    checking: {
      description: 'Whatever went wrong afterwards, a file that the agent moved to done/ is done.',
      always: { guard: not('hasFailed'), target: 'recording' },
      invoke: {
        id: 'checkDoneAfterAll',
        src: 'wasMovedToDone',
        input: factsOf,
        onDone: [
          {
            guard: { type: 'isTrue', params: answerOf },
            target: 'recording',
            actions: 'overruleFailure',
          },
          { target: 'recording' },
        ],
        onError: 'recording',
      },
    },
    recording: {
      description: 'Writes the outcome down first, so that a restart files it and does not run it.',
      invoke: {
        id: 'recordOutcome',
        src: 'persist',
        onDone: 'releasing',
        onError: { target: 'setBack', actions: { type: 'logSetback', params: reasonOf } },
      },
    },
    releasing: {
      description: "Until its processes have ended, the project's next task must not start.",
      always: { guard: 'hasLeftSession', target: 'moving' },
    },
    moving: {
      description: 'With its result beside it.',
      invoke: {
        id: 'file',
        src: 'file',
        input: factsOf,
        onDone: { target: '#ended', actions: 'announceOutcome' },
        onError: { target: 'setBack', actions: { type: 'logSetback', params: reasonOf } },
      },
    },
    setBack: {
      description: "The disk is full, or the project's folder has gone.",
      entry: 'countSetback',
      after: { setbackBackOff: 'recording' },
    },
  },
});

/** One task, from its pick to done/ or failed/, exactly once. Each step is stored before it acts. */
export const taskMachine = taskSetup.createMachine({
  id: 'task',
  description: 'One task, from the inbox to done/ or failed/.',
  context: ({ input }) => ({ ...input, setbacks: 0 }),
  initial: 'restoring',
  on: {
    'desired.changed': { actions: 'setDesired' },
    'task.cancelled': { actions: { type: 'fail', params: 'cancelled' } },
  },
  states: {
    restoring: {
      description: 'Takes up the stored step.',
      always: [
        { guard: { type: 'isAt', params: 'claiming' }, target: 'claiming' },
        { guard: { type: 'isAt', params: 'running' }, target: 'running' },
        { guard: { type: 'isAt', params: 'filing' }, target: 'filing' },
        { target: 'filing', actions: { type: 'fail', params: TRIAGE_CUT_OFF } },
      ],
    },
    claiming,
    triaging,
    running,
    filing,
    ended: { id: 'ended', description: 'Filed, or not to be claimed after all.', type: 'final' },
  },
});
