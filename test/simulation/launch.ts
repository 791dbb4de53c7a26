import type { FakeTerminal } from '../fakes/fake-tmux.js';
import { USUAL_MODEL } from './account.js';
import { homeOf, type Outside } from './outside.js';

/** One launch of Claude Code: what its command line says, and the files that it writes. */
export class Launch {
  readonly account: string;
  readonly conversation: string;
  readonly model: string;
  readonly launchPrompt: string | undefined;
  protected readonly transcript: string;
  private readonly spool: string;
  protected readonly resumes: boolean;
  protected shown: string[] = [];
  private hookCount = 0;

  constructor(
    protected readonly outside: Outside,
    readonly terminal: FakeTerminal,
    words: string[],
  ) {
    const after = (word: string) =>
      words.includes(word) ? words[words.indexOf(word) + 1] : undefined;
    this.account = words
      .find((word) => word.startsWith('CLAUDE_CONFIG_DIR='))!
      .split('-')
      .at(-1)!;
    this.resumes = words.includes('--resume');
    this.conversation = (after('--resume') ?? after('--session-id'))!;
    this.model = after('--model') ?? USUAL_MODEL;
    this.launchPrompt = after('--');
    this.spool = /cat >([\w/-]+)/.exec(outside.files.get(after('--settings')!)!)![1]!;
    this.transcript = `${homeOf(this.account)}/projects/${after('cd')!.replace(/\W/g, '-')}/${this.conversation}.jsonl`;
  }

  protected isAskedToPause() {
    const { files, setup, daemonIsUp } = this.outside;
    const request = files.get(`${this.spool.replace('/spool/', '/hooks/')}.pause`);
    return request !== null && setup.hooks && daemonIsUp && !this.outside.isOut('disk full');
  }

  protected record(type: string, message: object, extra: object = {}) {
    const { files, records, now } = this.outside;
    const record = {
      type,
      timestamp: new Date(now()).toISOString(),
      message,
      shown: this.shown,
      ...extra,
    };
    records.set(this.conversation, (records.get(this.conversation) ?? 0) + 1);
    files.append(this.transcript, `${JSON.stringify(record)}\n`);
  }

  hook(name: string | undefined, fields: object) {
    if (!this.outside.setup.hooks) return;
    const payload = {
      hook_event_name: name,
      session_id: this.conversation,
      transcript_path: this.transcript,
      ...fields,
    };
    // On a full disk a hook leaves an empty file.
    this.outside.files.put(
      `${this.spool}.${++this.hookCount}`,
      this.outside.isOut('disk full') ? '' : JSON.stringify(payload),
    );
  }
}
