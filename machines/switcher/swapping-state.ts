import { not } from 'xstate';
import { reasonOf } from '../announce.js';
import { directoriesInUse, swapOf } from './progress.js';
import { switcherSetup } from './switcher-setup.js';

const saving = switcherSetup.createStateConfig({
  description: 'Dispatch is shut. Nothing has been stopped for this target yet.',
  initial: 'gathering',
  entry: 'holdAll',
  states: {
    gathering: {
      description: 'Requests made together become one swap, however quick the swap is.',
      always: { guard: not('isByOperator'), target: 'checking' },
      after: { gathering: 'checking' },
    },
    checking: {
      description: 'Is the target signed in and onboarded, and does it trust the projects?',
      invoke: {
        id: 'checkTarget',
        src: 'checkTarget',
        input: ({ context }) => ({
          account: swapOf(context).to,
          directories: directoriesInUse(context),
        }),
        onDone: 'checkpointing',
        onError: {
          target: '#reconsidering',
          actions: { type: 'rejectTarget', params: reasonOf },
        },
      },
    },
    checkpointing: {
      description:
        'A checkpoint is a spare: the transcript is what moves. So none is waited for long.',
      invoke: {
        id: 'checkpoint',
        src: 'checkpoint',
        input: ({ context }) => ({
          sessions: context.desired.sessions.map(({ name }) => name),
          reason: 'swap',
        }),
        onDone: 'recording',
        onError: 'recording',
      },
      after: { checkpointDeadline: 'recording' },
    },
    recording: {
      description: 'Writes the swap down, so that a daemon that dies in it will finish it.',
      invoke: {
        id: 'recordSwap',
        src: 'persist',
        onDone: '#switching',
        onError: {
          target: '#reconsidering',
          actions: { type: 'rejectTarget', params: reasonOf },
        },
      },
    },
  },
});

const switching = switcherSetup.createStateConfig({
  id: 'switching',
  description: 'Sessions at a safe point stop, and their transcripts are carried over.',
  initial: 'stopping',
  states: {
    stopping: {
      description:
        'Each session decides for itself. The first that is ready does not wait for the others.',
      always: { guard: 'mayCommit', target: 'committing' },
      after: { stopDeadline: 'committing' },
    },
    committing: {
      description: 'The target becomes the active account. Each launch writes that down.',
      entry: 'commit',
      invoke: {
        id: 'pointAtTarget',
        src: 'pointSymlink',
        input: ({ context }) => ({ account: context.active }),
        onDone: '#resuming',
        onError: {
          target: '#resuming',
          actions: {
            type: 'announceSymlinkFailure',
            params: reasonOf,
          },
        },
      },
    },
  },
});

export const swapping = switcherSetup.createStateConfig({
  id: 'swapping',
  description: 'One swap at a time. Every step can be repeated after a crash.',
  initial: 'trying',
  entry: 'endTrial',
  always: {
    guard: 'isSanctioned',
    target: '#halted',
    actions: { type: 'failSwap', params: 'halted' },
  },
  on: {
    'swap.requested': [
      { guard: 'agreesWithSwap', actions: 'mergeRequest' },
      {
        actions: {
          type: 'refuse',
          params: 'A swap to another account is under way. Wait for it, or cancel it.',
        },
      },
    ],
    'swap.cancelled': {
      target: 'rollingBack',
      actions: [
        'turnBack',
        'decline',
        'answerCancelled',
        { type: 'failSwap', params: 'cancelled' },
      ],
    },
  },
  states: {
    trying: {
      description: 'Moves to one target.',
      initial: 'saving',
      always: { guard: 'targetIsSpent', target: 'reconsidering', actions: 'rejectSpentTarget' },
      states: {
        saving,
        switching,
        resuming: {
          id: 'resuming',
          description: 'One session launches. Once it is up the rest follow, a few at a time.',
          always: [
            { guard: 'mayReleaseMore', actions: 'release' },
            { guard: 'targetHasFailed', target: '#reconsidering', actions: 'rejectFailedTarget' },
            { guard: 'allHaveLaunched', target: '#arrived' },
          ],
          after: {
            launchDeadline: [
              {
                guard: 'targetLooksBroken',
                target: '#reconsidering',
                actions: 'rejectFailedTarget',
              },
              { target: '#arrived' },
            ],
          },
        },
      },
    },

    reconsidering: {
      id: 'reconsidering',
      description: 'The target will not do. If all are spent, it waits where it is.',
      always: [
        { guard: 'hasNextTarget', target: 'trying', actions: 'aimAtNextTarget' },
        { guard: 'isSpentWhereItArrived', target: 'arrived' },
        { target: '#rollingBack', actions: ['turnBack', { type: 'failSwap', params: 'rejected' }] },
      ],
    },

    arrived: {
      id: 'arrived',
      description: 'Opens dispatch and starts the cooldown.',
      always: { target: '#settled', actions: 'finishSwap' },
    },
  },
});
