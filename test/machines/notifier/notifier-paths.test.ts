import { test } from '@jest/globals';
import { logLine } from '../../../machines/announce.js';
import { MAX_RESTARTS, notifierMachine } from '../../../machines/notifier/notifier-machine.js';
import { coverPaths } from '../paths/cover-paths.js';
import { on } from '../paths/steps.js';
import { noticeOf, published, settingsOf } from '../sink/samples.js';

const [log, telegram] = [settingsOf({ name: 'log' }), settingsOf()];
const queue = [{ notice: noticeOf('SwapFired'), expendable: false }];
const namesIn = ({ context }) => context.sinks.map(({ id }) => id);

test('every transition of the notifier is taken, and each sink hears each notice once', () => {
  coverPaths(notifierMachine, {
    inputs: (now) => [{ desired: { sinks: [log, telegram] }, now }],
    events: [
      published('SwapFired'),
      { type: 'desired.changed', desired: { sinks: [log] } },
      { type: 'desired.changed', desired: { sinks: [log, telegram] } },
      { type: 'xstate.error.actor.command', actorId: 'command', error: 'already removed' },
      logLine('warn', 'from a sink'),
      'drain',
    ],
    childSnapshots: { sink: (input) => ({ context: { queue, dropped: 0, ...input } }) },
    stateKey: ({ restarts }) => restarts,
    rules: {
      'its children are the sinks that it knows of': {
        when: ({ snapshot }) => snapshot.status === 'active',
        holds: ({ snapshot }) =>
          String(Object.keys(snapshot.children).sort()) === String(namesIn(snapshot).sort()),
      },
      'each sink gets each notice once': {
        when: on('notice.published'),
        holds: ({ snapshot, sent, event }) =>
          String(sent.map((it) => it.event === event && it.to)) === String(namesIn(snapshot)),
      },
      'no sink is restarted more often than allowed': {
        holds: ({ snapshot }) =>
          Object.values(snapshot.context.restarts).every((count) => count <= MAX_RESTARTS),
      },
    },
  });
});
