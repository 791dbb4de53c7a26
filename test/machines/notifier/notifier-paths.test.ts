import { expect, test } from '@jest/globals';
import { logLine } from '../../../machines/announce.js';
import { MAX_RESTARTS, notifierMachine } from '../../../machines/notifier/notifier-machine.js';
import { coverPaths } from '../harness/cover-paths.js';
import { noticeOf, published, settingsOf } from '../sink/samples.js';

const [log, telegram] = [settingsOf({ name: 'log' }), settingsOf()];
const queue = [{ notice: noticeOf('SwapFired'), expendable: false }];

test('every transition of the notifier is taken, and each sink hears each notice once', () => {
  const coverage = coverPaths(notifierMachine, {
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
    project: ({ restarts }) => restarts,
    invariant: ({ context, children, status }, _, { event, sent }) => {
      const names = context.sinks.map(({ id }) => id);
      if (status === 'active') expect(Object.keys(children).sort()).toEqual(names.toSorted());
      if (event.type === 'notice.published') {
        expect(sent).toEqual(names.map((to) => ({ to, event })));
      }
      expect(Math.max(...Object.values(context.restarts))).toBeLessThanOrEqual(MAX_RESTARTS);
    },
  });

  expect(coverage.complete).toBe(true);
});
