import { cp, readFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { z } from 'zod';
import { withoutEscapes } from '../../../services/escapes.js';
import type { Sandbox } from '../../sandbox/sandbox.js';
import { until } from '../../sandbox/until.js';
import { recordedEvent, type RecordedEvent, type Recording } from './recording.js';

const TZ = 'Europe/Paris';
const TARGET = '=stage:';
const HOOKS = [
  'SessionStart',
  'UserPromptSubmit',
  'PreToolUse',
  'PermissionRequest',
  'PostToolUse',
  'Stop',
  'StopFailure',
  'SessionEnd',
];

const conversation = z.object({ session_id: z.string(), transcript_path: z.string() });

export interface Launch {
  prompt?: string;
  account?: string;
  args?: readonly string[];
  columns?: number;
  /** Where to run, if not in the trusted project. */
  folder?: string;
  /** Leaves the CLI's own retries on. */
  retries?: boolean;
}

async function jsonLines(path: string): Promise<unknown[]> {
  const text = await readFile(path, 'utf8').catch(() => '');
  const wholeLines = text.split('\n').slice(0, -1);
  return wholeLines.map((line): unknown => JSON.parse(line));
}

/** Appends each payload to the file that RECORDER_EVENTS names. */
function spool(label: 'hook' | 'statusLine'): object {
  const command = `printf '{"${label}":%s}\\n' "$(cat)" >> "$RECORDER_EVENTS"`;
  return { type: 'command', command };
}

/** One tmux pane in which a situation is acted out, with everything Claude Code reports of it. */
export class Stage {
  private launches = 0;

  constructor(readonly sandbox: Sandbox) {}

  private get eventsFile(): string {
    return join(this.sandbox.root, `events-${this.launches}.jsonl`);
  }

  /** Starts Claude Code, in place of the one before if there is one. */
  async launch(launch: Launch = {}): Promise<void> {
    const { sandbox } = this;
    const { prompt, account = 'a', args = [], columns = 120, retries } = launch;
    const settings = JSON.stringify({
      hooks: Object.fromEntries(HOOKS.map((name) => [name, [{ hooks: [spool('hook')] }]])),
      statusLine: spool('statusLine'),
    });
    this.launches += 1;
    const env = {
      TZ,
      CLAUDE_CONFIG_DIR: sandbox.accountHome(account),
      RECORDER_EVENTS: this.eventsFile,
      ...(!retries && { CLAUDE_CODE_MAX_RETRIES: '0' }),
    };
    await sandbox.tmux(
      ...(this.launches === 1
        ? ['new-session', '-d', '-s', 'stage', '-x', String(columns), '-y', '40']
        : ['respawn-pane', '-k', '-t', TARGET]),
      ...['-c', launch.folder ?? sandbox.projectPath('proj')],
      ...Object.entries(env).flatMap(([name, value]) => ['-e', `${name}=${value}`]),
      ...[sandbox.claude, '--settings', settings, ...args, ...(prompt ? ['--', prompt] : [])],
    );
  }

  /** Copies the conversation from account a to account b, and resumes it there. */
  async resumeOnSecondAccount(prompt?: string): Promise<void> {
    const { session_id, transcript_path } = conversation.parse(await this.hook('SessionStart'));
    const path = relative(this.sandbox.accountHome('a'), transcript_path);
    await cp(transcript_path, join(this.sandbox.accountHome('b'), path));
    await this.launch({ account: 'b', args: ['--resume', session_id], prompt });
  }

  projectFile(name: string): string {
    return join(this.sandbox.projectPath('proj'), name);
  }

  async type(text: string): Promise<void> {
    await this.sandbox.tmux('send-keys', '-t', TARGET, '-l', text);
    await this.shows(text);
  }

  async press(key: 'Enter' | 'Escape'): Promise<void> {
    await this.sandbox.tmux('send-keys', '-t', TARGET, key);
  }

  /** Waits until the pane shows all of `texts` at once. */
  shows(...texts: (string | RegExp)[]): Promise<string> {
    return until(`the pane to show ${texts.join(' and ')}`, async () => {
      const styled = await this.styledPane();
      const pane = withoutEscapes(styled);
      const isShown = (text: string | RegExp): boolean =>
        typeof text === 'string' ? pane.includes(text) : text.test(pane);
      return texts.every(isShown) && styled;
    });
  }

  /** Waits for a hook of this launch, and returns its payload. */
  hook(name: string, source?: string): Promise<Record<string, unknown>> {
    return until(`the ${name} hook`, async () =>
      (await this.hooks()).find(
        (hook) => hook.hook_event_name === name && (!source || hook.source === source),
      ),
    );
  }

  async usageReported(): Promise<void> {
    await until('usage in the status line', () => this.lastUsage());
  }

  /** Waits for the hook and for the transcript record, which is written a little later. */
  async turnFailed(): Promise<void> {
    await this.hook('StopFailure');
    await until('an error in the transcript', async () => (await this.transcriptErrors()).length);
  }

  styledPane(): Promise<string> {
    return this.sandbox.tmux('capture-pane', '-p', '-e', '-t', TARGET);
  }

  /** Takes the very frame that shows `texts`, so that a passing one is not missed. */
  async capture(texts: (string | RegExp)[]): Promise<Omit<Recording, 'version' | 'kind'>> {
    const styledPane = (await this.shows(...texts)).replace(/\n$/, '').split('\n');
    const usage = await this.lastUsage();
    return {
      at: new Date().toISOString(),
      tz: TZ,
      pane: styledPane.map((row) => withoutEscapes(row).replace(/ +$/, '')),
      styledPane,
      events: [...(await this.hooks()).map((hook) => ({ hook })), ...(usage ? [usage] : [])],
      transcriptErrors: await this.transcriptErrors(),
    };
  }

  private async events(): Promise<RecordedEvent[]> {
    return z.array(recordedEvent).parse(await jsonLines(this.eventsFile));
  }

  private async hooks(): Promise<Record<string, unknown>[]> {
    return (await this.events()).flatMap((event) => ('hook' in event ? [event.hook] : []));
  }

  private async lastUsage(): Promise<RecordedEvent | undefined> {
    return (await this.events()).findLast(
      (event) => 'statusLine' in event && event.statusLine.rate_limits !== undefined,
    );
  }

  private async transcriptErrors(): Promise<Record<string, unknown>[]> {
    const latest = (await this.hooks()).at(-1);
    if (!latest) return [];
    const records = await jsonLines(conversation.parse(latest).transcript_path);
    return z
      .array(z.record(z.string(), z.unknown()))
      .parse(records)
      .filter((record) => record.isApiErrorMessage === true);
  }
}
