import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { record } from '../../scripts/dev/recorder/recorder.js';
import { recording } from '../../scripts/dev/recorder/recording.js';
import { situations } from '../../scripts/dev/recorder/situations.js';

const FOLDER = 'test/fixtures/recordings';
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const pinned = readJson('package.json').devDependencies['@anthropic-ai/claude-code'];

describe('the recordings', () => {
  it('are one for each situation, all of the pinned release (if not: npm run record)', () => {
    const found = readdirSync(FOLDER).map((file) => {
      const { version, kind } = recording.parse(readJson(`${FOLDER}/${file}`));
      return `${file} ${kind} ${version}`;
    });
    const wanted = Object.entries(situations).map(
      ([name, { kind }]) => `${name}.json ${kind} ${pinned}`,
    );
    expect(found.sort()).toEqual(wanted.sort());
  });
});

describe('the recorder', () => {
  it('takes the pane, hooks and transcript of a limit, with no scratch path', async () => {
    const taken = await record(situations['limit-5h']!);
    expect(taken).toMatchObject({
      version: pinned,
      events: [
        { hook: { hook_event_name: 'SessionStart', cwd: '/home/op/proj' } },
        { hook: { hook_event_name: 'UserPromptSubmit' } },
        { hook: { hook_event_name: 'StopFailure', error: 'rate_limit' } },
        { statusLine: { rate_limits: { five_hour: { used_percentage: 100 } } } },
      ],
      transcriptErrors: [{ quotaLimits: { status: 'rejected', rateLimitType: 'five_hour' } }],
    });
    expect(taken.pane.join('\n')).toContain("You've hit your 5-hour limit");
    expect(taken.styledPane.join('\n')).toContain('\u001b[');
    expect(JSON.stringify(taken)).not.toContain('failover-');
  });
});
