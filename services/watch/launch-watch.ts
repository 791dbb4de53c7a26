import { isDeepStrictEqual } from 'node:util';
import { isExtraUsage, type UsageWindow } from '../../machines/evidence.js';
import type { Place } from '../../machines/session/session-effects.js';
import type {
  LaunchSignal,
  PersistedSession,
  SessionSignal,
  PaneSnapshot,
} from '../../machines/session/session-types.js';
import { findHome } from '../claude/account-home.js';
import { expectedTranscript } from '../claude/transcript-path.js';
import {
  addsToHooks,
  isBeyondHooks,
  parseRecord,
  readTail,
  signalOfRecord,
} from '../claude/transcript-record.js';
import { coalesced } from '../coalesced.js';
import type { Adapters } from '../adapters.js';
import { classifyOptions } from './classify-options.js';
import { LineFollower } from './line-follower.js';
import type { Panes } from './panes.js';

const DEATH_NOTICED_WITHIN_MS = 3000;

export interface Bookmark {
  path: string;
  offset: number;
}

interface Dependencies {
  adapters: Pick<Adapters, 'files' | 'processes' | 'config' | 'home' | 'zone'>;
  panes: Panes;
  emit: (signal: SessionSignal) => void;
  onError: (error: unknown) => void;
}

/** Watches the transcript and the process of one launch. */
export class LaunchWatch {
  private follower: LineFollower | null = null;
  private unwatchProcess: (() => void) | null = null;
  private lastUsage: (UsageWindow | null)[] = [];
  private isStopped = false;

  /** Resolves once all that the transcript held at the call has been emitted. */
  readonly read = coalesced(() => this.readTranscript().catch(this.deps.onError));

  constructor(
    private readonly deps: Dependencies,
    public place: Place,
    private readonly resumeFrom: Bookmark | undefined,
  ) {}

  bookmark(): Bookmark | undefined {
    return this.follower
      ? { path: this.follower.path, offset: this.follower.offset }
      : this.resumeFrom;
  }

  watchProcess(): void {
    const { process } = this.place.launch;
    if (!process || this.unwatchProcess) return;
    const { processes } = this.deps.adapters;
    this.unwatchProcess = processes.onExit(process, DEATH_NOTICED_WITHIN_MS, () =>
      this.capture(() => true),
    );
  }

  /** Only the pane shows extra usage for certain, and only for some seconds after a reply. */
  checkExtraUsage(): void {
    this.capture((snapshot) => !snapshot.gone && isExtraUsage(snapshot.evidence));
  }

  private capture(shouldEmit: (snapshot: PaneSnapshot) => boolean): void {
    this.deps.panes.capture(this.place).then((snapshot) => {
      if (shouldEmit(snapshot)) this.deps.emit({ type: 'pane.polled', snapshot });
    }, this.deps.onError);
  }

  /** The status line repeats its last response's figures, which another session may have outdated. */
  isRepeat(signal: LaunchSignal): boolean {
    // A full window counts again after every reply: that one was billed, whatever the account was thought to be.
    const isReply = signal.type === 'tool.used' || signal.type === 'turn.ended';
    if (isReply && this.lastUsage.some((window) => window?.used === 1)) this.lastUsage = [];
    if (signal.type !== 'usage.reported') return false;
    const last = this.lastUsage;
    this.lastUsage = [signal.usage.fiveHour, signal.usage.week];
    return isDeepStrictEqual(this.lastUsage, last);
  }

  /**
   * For a pane at rest whose hooks have not said how it came to be, as when the disk was full: the
   * transcript tells the rest of the turn.
   */
  async recap(persisted: () => PersistedSession | undefined): Promise<void> {
    const isOpen = (): boolean =>
      persisted()?.inTurn === true || persisted()?.pendingPrompt === 'task';
    const { session, launch } = this.place;
    if (!launch.hooksWork || !this.follower || !isOpen()) return;
    const { records } = await readTail(this.deps.adapters.files, this.follower.path);
    const signals = records.flatMap(
      (record) =>
        signalOfRecord(record, session, classifyOptions(this.deps.adapters, record.timestamp)) ??
        [],
    );
    for (const signal of signals.filter(({ at }) => at > launch.at)) {
      const { turnStartedAt = Infinity, inTurn, pendingPrompt, work } = persisted() ?? {};
      // The task's own prompt counts even after later turns, or it would be given twice.
      const deliversTask =
        signal.type === 'turn.started' &&
        signal.namesTask &&
        pendingPrompt === 'task' &&
        signal.at > (work?.assignedAt ?? Infinity);
      if (signal.at <= turnStartedAt && !deliversTask) continue;
      if (signal.type === 'turn.started' || (inTurn && signal.type !== 'tool.used'))
        this.deps.emit(signal);
    }
  }

  stop(): void {
    this.isStopped = true;
    this.follower?.stop();
    this.unwatchProcess?.();
  }

  private async readTranscript(): Promise<void> {
    const { files, config, home: userHome } = this.deps.adapters;
    const { launch, conversation } = this.place;
    const home = findHome(config(), userHome, launch.account);
    // Once the conversation has been copied to another account, its path belongs to the next launch.
    if (home && conversation.account === launch.account) {
      const path = await expectedTranscript(files, home.folder, conversation);
      if (path !== null && path !== this.follower?.path && !this.isStopped) {
        const offset =
          this.resumeFrom?.path === path ? this.resumeFrom.offset : conversation.earlierBytes;
        this.follower?.stop();
        this.follower = new LineFollower(
          files,
          path,
          offset,
          (line) => this.onLine(line),
          this.deps.onError,
        );
      }
    }
    await this.follower?.read();
  }

  private onLine(line: string): void {
    const { session, launch } = this.place;
    if (launch.hooksWork && !addsToHooks(line)) return;
    const record = parseRecord(line);
    // A copied rejection is of the account that it came from.
    if (!record || record.timestamp < launch.at) return;
    const signal = signalOfRecord(
      record,
      session,
      classifyOptions(this.deps.adapters, record.timestamp),
    );
    if (signal && (!launch.hooksWork || isBeyondHooks(signal))) this.deps.emit(signal);
  }
}
