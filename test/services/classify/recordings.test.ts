import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { judgeFailure } from '../../../services/classify/failure.js';
import { readPane } from '../../../services/classify/pane.js';

const FOLDER = new URL('../../fixtures/recordings/', import.meta.url);
const recordings = readdirSync(FOLDER).map((file) => [
  file.replace('.json', ''),
  JSON.parse(readFileSync(new URL(file, FOLDER), 'utf8')),
]);

const IDLE = { screen: 'input', working: false, draft: '', question: null };
const MENU = { screen: 'limitMenu', question: 'What do you want to do?' };
const asks = (words) => ({ screen: 'dialog', question: expect.stringMatching(words) });

const NOT_IDLE = {
  'auto-mode-dialog': asks(/^Auto mode can't check actions/),
  permission: asks(/touch made\.txt.*Do you want to proceed\?/),
  'trust-dialog': asks(/^Trust this folder\?/),
  draft: { draft: 'and then check the' },
  'limit-opus': MENU,
  'limit-weekly': MENU,
  'limit-weekly-narrow': MENU,
  'overloaded-529-retrying': { working: true },
  'plain-429-retrying': { working: true },
  'running-tool': { working: true },
  working: { working: true },
};

/** Where the pane alone cannot show what is true of the account. */
const PANE_KINDS = {
  // Only the status line has the figure.
  'warning-95': 'none',
  // The old banner is drawn again. The session knows that no turn has begun in this launch.
  'resumed-idle': 'limit',
};

describe.each(recordings)('the recording %s', (name, recording) => {
  const options = { at: Date.parse(recording.at), zone: recording.tz, extraPatterns: [] };
  const hooks = recording.events.filter(({ hook }) => hook?.hook_event_name === 'StopFailure');
  const rejection = recording.transcriptErrors.find((record) => record.quotaLimits)?.quotaLimits;
  const expected = (kind, precision) => ({
    kind,
    model: name === 'limit-opus' ? 'opus' : null,
    resetAt:
      kind === 'limit' && rejection
        ? Math.floor(rejection.resetsAt / precision) * precision * 1000
        : null,
  });

  it.each(['pane', 'styledPane'])('is read right from its %s', (form) => {
    expect(readPane(recording[form].join('\n'), options)).toEqual({
      ...IDLE,
      ...NOT_IDLE[name],
      verdict: expect.objectContaining(expected(PANE_KINDS[name] ?? recording.kind, 60)),
    });
  });

  for (const { hook } of hooks) {
    it('is judged right from its hook, and to the second from its transcript', () => {
      const fromHook = { error: hook.error, text: hook.last_assistant_message };
      expect(judgeFailure(fromHook, options)).toMatchObject(expected(recording.kind, 60));

      const { error, message, quotaLimits, apiErrorStatus } = recording.transcriptErrors.at(-1);
      const record = { error, text: message.content[0].text, quotaLimits, status: apiErrorStatus };
      expect(judgeFailure(record, options)).toMatchObject(expected(recording.kind, 1));
    });
  }
});
