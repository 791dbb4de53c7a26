import type { Conversation, Launch } from '../../../machines/session/session-types.js';
import { createFakeClaudeCli } from '../../fakes/fake-claude-cli.js';
import { createFakeDatabase } from '../../fakes/fake-database.js';
import { createFakeFiles } from '../../fakes/fake-files.js';
import { createFakeProcesses } from '../../fakes/fake-processes.js';
import { createFakeTmux } from '../../fakes/fake-tmux.js';
import { parse } from '../config/parse.js';

export const START = Date.UTC(2027, 0, 5, 12);
export const BANNER = "You've hit your 5-hour limit · resets 3pm (UTC)";
export const OPTIONS = { at: START, zone: 'UTC', extraPatterns: [] };

/** Fakes for accounts a (/a) and b (/b), with a clock that only the test moves. */
export function smallRig(settings = {}) {
  const clock = { time: START, now: () => clock.time };
  const processes = createFakeProcesses();
  const accounts = ['a', 'b'].map((name) => ({ name, home: `/${name}` }));
  const config = parse(JSON.stringify({ state_dir: '/state', accounts, ...settings }));
  const warnings: string[] = [];
  return {
    clock,
    processes,
    files: createFakeFiles(clock),
    tmux: createFakeTmux({ processes, now: clock.now }),
    claude: createFakeClaudeCli(),
    database: createFakeDatabase(),
    config: () => config,
    env: { PATH: '/usr/bin:/bin' },
    home: '/home/me',
    zone: 'UTC',
    warnings,
    log: { warn: (message: string) => warnings.push(message) },
  };
}

export const conversationWith = (fields: Partial<Conversation> = {}): Conversation => ({
  id: 'c1',
  directory: '/src/api',
  account: 'a',
  transcriptPath: null,
  earlierBytes: 0,
  used: true,
  fellBackFrom: null,
  ...fields,
});

export const launchWith = (fields: Partial<Launch> = {}): Launch => ({
  id: 'l1',
  account: 'a',
  model: null,
  at: START,
  process: null,
  promptPending: false,
  hooksWork: true,
  paneCounts: true,
  ...fields,
});

export const transcriptIn = (account: string) => `/${account}/projects/-src-api/c1.jsonl`;

/** One line of a transcript. */
export function recordLine(type: string, content: unknown, { at = START, ...fields } = {}) {
  const message = { content, stop_reason: type === 'assistant' ? 'end_turn' : undefined };
  return `${JSON.stringify({ type, timestamp: new Date(at).toISOString(), message, ...fields })}\n`;
}

export const rejectionLine = (fields = {}) =>
  recordLine('assistant', BANNER, { isApiErrorMessage: true, error: 'rate_limit', ...fields });

export const limitPayload = (fields = {}) => ({
  hook_event_name: 'StopFailure',
  error: 'rate_limit',
  last_assistant_message: BANNER,
  ...fields,
});
