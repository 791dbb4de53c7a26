import { readFileSync, watch } from 'node:fs';
import { copyFile, mkdir, readdir } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { createProcesses } from '../../../adapters/linux/linux-processes.js';
import { promptText } from '../../../services/claude/prompts.js';
import { claudeArgs, type Sandbox } from '../../sandbox/sandbox.js';
import { PROJECT } from './measured-daemon.js';
import type { Trial } from './trial.js';

/** That of the daemon's panes. */
const SIZE = ['-x', '200', '-y', '50'];
const EXIT_NOTICED_WITHIN_MS = 3;

const processes = createProcesses();

/** The baselines: Claude Code in tmux with no daemon and no hooks, worked by a tireless operator. */
export class ByHand {
  private readonly pids = new Map<string, number>();

  constructor(
    private readonly trial: Trial,
    private readonly sandbox: Sandbox,
  ) {}

  /** Starts the tmux server, so that no sample pays for that, and keeps panes that have ended. */
  async openServer(): Promise<void> {
    await this.sandbox.tmux('new-session', '-d', '-s', 'keeper', '--', 'sleep', 'infinity');
    await this.sandbox.tmux('set-option', '-g', 'remain-on-exit', 'on');
  }

  async launch(session: string, account: string, args: string[]): Promise<void> {
    const create = ['new-session', '-d', '-s', session, ...SIZE, '-P', '-F', '#{pane_pid}'];
    this.pids.set(
      session,
      Number(await this.sandbox.tmux(...create, ...this.claude(account, args))),
    );
  }

  /** Launches with a prompt, and ends it again. Resolves with the time of its first request. */
  async askOnce(account: string, prompt: string): Promise<number> {
    const { requests } = this.sandbox.stub;
    const seen = requests.length;
    await this.launch('once', account, ['--', prompt]);
    const { at } = await this.trial.until('Claude Code sends a request', () => requests[seen]);
    await this.stop('once');
    await this.sandbox.tmux('kill-session', '-t', '=once');
    return at;
  }

  async transcriptOf(account: string, conversation: string): Promise<string> {
    const home = this.sandbox.accountHome(account);
    const found = await this.trial.until('the transcript exists', async () =>
      (await readdir(home, { recursive: true })).find((it) => it.endsWith(`${conversation}.jsonl`)),
    );
    return join(home, found);
  }

  /** Waits for the rejection to reach the transcript, since a copy made sooner would not be whole. */
  async moveAtLimit(
    session: string,
    { id, transcript }: { id: string; transcript: string },
    { from, to }: { from: string; to: string },
  ): Promise<void> {
    const { sandbox } = this;
    await new Promise<void>((resolve) => {
      const watcher = watch(transcript, () => {
        if (!readFileSync(transcript).includes('"quotaLimits"')) return;
        watcher.close();
        resolve();
      });
      this.trial.atEnd(() => watcher.close());
    });
    await this.stop(session);
    const copy = join(sandbox.accountHome(to), relative(sandbox.accountHome(from), transcript));
    await mkdir(dirname(copy), { recursive: true });
    await copyFile(transcript, copy);
    const resume = ['--resume', id, '--', promptText({ kind: 'continue', job: null })];
    await sandbox.tmux('respawn-pane', '-k', '-t', `=${session}:`, ...this.claude(to, resume));
  }

  private async stop(session: string): Promise<void> {
    const target = processes.identify(this.pids.get(session) ?? NaN);
    if (!target) throw new Error(`Claude Code in ${session} ended by itself.`);
    processes.signal(target, 'SIGTERM');
    await new Promise<void>((resolve) => processes.onExit(target, EXIT_NOTICED_WITHIN_MS, resolve));
  }

  private claude(account: string, args: string[]): string[] {
    const { sandbox } = this;
    const home = `CLAUDE_CONFIG_DIR=${sandbox.accountHome(account)}`;
    const where = ['-c', sandbox.projectPath(PROJECT), '-e', home];
    return [...where, '--', sandbox.claude, ...claudeArgs, ...args];
  }
}
