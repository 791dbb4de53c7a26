import { join } from 'node:path';
import type { FileInfo, Files } from '../../adapters/files/files.js';
import type { InboxChange } from '../../adapters/files/inbox-watcher.js';
import type { Admission, Arrival, Stage } from './admission-rule.js';
import { digestOf } from './quarantine.js';
import type { Project } from './project-finder.js';
import { MAX_ID_BYTES, idIn, trayPath, type Tray } from './queue-layout.js';
import { inQueueOrder, type Backlog, type Progress } from './schedule.js';
import { MAX_TASK_BYTES, TOO_LARGE, defaultSpec, readTaskFile } from './task-file.js';
import { findStored } from './task-views.js';

const READS_AT_ONCE = 32;
const PENDING: Stage[] = ['settling', 'vetting', 'unreadable'];

export interface InboxFile extends Arrival {
  path: string;
  /** Changes when the content may have. */
  signature: string;
  /** Of its content. Only in a discovered project, where it may be quarantined. */
  digest: string | null;
}

/** What one project's inbox holds, kept in step by reading only the names that changed. */
export class Inbox implements Backlog {
  readonly dispatched = new Set<string>();
  /** The files that are `settling`, `vetting` or `unreadable`: those a plan must attend to. */
  readonly pending = new Set<InboxFile>();
  private readonly byName = new Map<string, InboxFile>();
  private readonly changes = new Map<string, { how: InboxChange['how']; at: number }>();
  private unscanned = true;
  private sorted: InboxFile[] | undefined;
  private named: Set<string> | undefined;
  private progress: Map<string, Progress> | undefined;
  private finished: Progress[] | undefined;

  constructor(
    readonly project: Project,
    private readonly files: Files,
    private readonly now: () => number,
  ) {}

  get size(): number {
    return this.byName.size;
  }

  get tasks(): readonly InboxFile[] {
    return (this.sorted ??= [...this.byName.values()].sort(inQueueOrder));
  }

  /** All that its tasks name in `depends_on`. */
  get dependencies(): ReadonlySet<string> {
    return (this.named ??= new Set(this.tasks.flatMap(({ spec }) => spec.dependsOn)));
  }

  get hasChanges(): boolean {
    return this.unscanned || this.changes.size > 0;
  }

  fileNamed(name: string): InboxFile | undefined {
    return this.byName.get(name);
  }

  /** Finished tasks are known only after `readFinished`. */
  progressOf(id: string): Progress | undefined {
    if (!this.progress) {
      // Later ones win: a task that is queued again is not done.
      const all: Progress[] = [
        ...(this.finished ?? []),
        ...this.tasks.map((task) => ({ id: task.id, state: 'waiting' as const, task })),
        ...[...this.dispatched].map((each) => ({ id: each, state: 'dispatched' as const })),
      ];
      this.progress = new Map(all.map((each) => [each.id.toLowerCase(), each]));
      for (const each of all) this.progress.set(each.id, each);
    }
    return this.progress.get(id) ?? this.progress.get(id.toLowerCase());
  }

  /** `false` when the change cannot concern a task. */
  note({ name, how }: InboxChange): boolean {
    if (name === null) this.unscanned = true;
    else if (idIn(name) ?? idIn(name, 'dispatched'))
      this.changes.set(name, { how, at: this.now() });
    else return false;
    return true;
  }

  /** Whether the file is still as it was read. */
  async isCurrent(file: InboxFile): Promise<boolean> {
    const info = await this.files.lstat(file.path);
    return info !== null && signatureOf(info) === file.signature;
  }

  inStage(stage: 'settling' | 'vetting' | 'unreadable'): InboxFile[] {
    return [...this.pending].filter((file) => file.stage === stage);
  }

  update(file: InboxFile, change: Partial<Admission>): void {
    Object.assign(file, change);
    if (PENDING.includes(file.stage)) this.pending.add(file);
    else this.pending.delete(file);
  }

  async readChanges(): Promise<void> {
    const names = new Set<string>();
    if (this.unscanned) {
      this.unscanned = false;
      const entries = await this.files.list(trayPath(this.project.path, 'inbox'));
      for (const { name } of entries) names.add(name);
      for (const name of this.byName.keys()) names.add(name);
      this.dispatched.clear();
    }
    for (const name of this.changes.keys()) names.add(name);
    const unread = [...names];
    while (unread.length > 0) {
      await Promise.all(unread.splice(-READS_AT_ONCE).map((name) => this.read(name)));
    }
    this.finished = this.progress = undefined;
  }

  /** Does nothing until the inbox changes again, as it does whenever a task ends. */
  async readFinished(): Promise<void> {
    if (this.finished) return;
    const trays = new Map<string, Tray>();
    // In the order that tasks move, so that one on its way to the archive is not missed.
    for (const tray of ['failed', 'done', 'archive'] as const) {
      for (const { name } of await this.files.list(trayPath(this.project.path, tray))) {
        const id = idIn(name);
        if (!id || (trays.get(id) === 'failed' && (await this.failedSince(tray, id)))) continue;
        trays.set(id, tray);
      }
    }
    this.finished = [...trays].map(([id, tray]) => ({
      id,
      state: tray === 'failed' ? 'failed' : 'done',
    }));
    this.progress = undefined;
  }

  /** Of two runs with one id, the later counts. */
  private async failedSince(tray: Tray, id: string): Promise<boolean> {
    const failure = await findStored(this.files, this.project, 'failed', id);
    const success = await findStored(this.files, this.project, tray, id);
    return (failure?.movedAt ?? 0) > (success?.movedAt ?? 0);
  }

  private async read(name: string): Promise<void> {
    const path = join(trayPath(this.project.path, 'inbox'), name);
    const [id, dispatchedId] = [idIn(name), idIn(name, 'dispatched')];
    const change = this.changes.get(name);
    this.changes.delete(name);
    if (id === null && dispatchedId === null) return;
    const info = await this.files.lstat(path);
    if (dispatchedId !== null) this.dispatched[info ? 'add' : 'delete'](dispatchedId);
    if (id === null) return;
    if (!info) return this.replace(name, undefined);

    const known = this.byName.get(name);
    const signature = signatureOf(info);
    const same = known?.signature === signature ? known : undefined;
    if (same && !change && same.stage !== 'quarantined' && same.stage !== 'stuck') return;
    const file: InboxFile = {
      ...{ project: this.project, id, fileName: name, path, signature },
      modifiedAt: info.modifiedAt,
      spec: defaultSpec(id),
      obstacle: 'its file may still be being written',
      digest: null,
      stage: 'settling',
      quietSince: change?.at ?? Math.min(info.modifiedAt, this.now()),
      whole: change ? change.how === 'moved' : same?.stage === 'quarantined',
      flaw: null,
    };
    const obstacle = await this.readContent(file, info);
    // A file made in place is reported as moved and then as written, so it is not whole.
    if (this.changes.get(name)?.how === 'written') file.whole = false;
    this.replace(name, file);
    if (obstacle) this.update(file, { stage: 'stuck', obstacle });
    else this.pending.add(file);
  }

  /** Fills in what the file says. Resolves to what makes it no task at all, if anything. */
  private async readContent(file: InboxFile, info: FileInfo): Promise<string | null> {
    if (info.kind !== 'file')
      return `it is ${NOT_A_FILE[info.kind]}: put a plain file in its place`;
    if (Buffer.byteLength(file.id) > MAX_ID_BYTES) return 'its name is too long: shorten it';
    if (info.size > MAX_TASK_BYTES) {
      file.flaw = TOO_LARGE.reason;
      return null;
    }
    try {
      const content = (await this.files.readRange(file.path, 0, info.size)) ?? Buffer.alloc(0);
      const reading = readTaskFile(content);
      if (reading.kind === 'empty') return 'its file is empty: write what to do in it';
      if (reading.kind === 'task') file.spec = reading.spec;
      else file.flaw = reading.reason;
      if (!this.project.listed) file.digest = digestOf(content);
      return null;
    } catch (error) {
      return `its file cannot be read (${(error as Error).message})`;
    }
  }

  private replace(name: string, file: InboxFile | undefined): void {
    const known = this.byName.get(name);
    if (!known && !file) return;
    if (known) this.pending.delete(known);
    if (file) this.byName.set(name, file);
    else this.byName.delete(name);
    this.sorted = this.named = undefined;
  }
}

const NOT_A_FILE = {
  symlink: 'a symbolic link',
  directory: 'a folder',
  other: 'a pipe, socket or device',
};

function signatureOf({ inode, size, modifiedAt }: FileInfo): string {
  return `${inode} ${size} ${modifiedAt}`;
}
