import { basename, dirname } from 'node:path';
import type { Files } from '../../adapters/files/files.js';
import { coalesced } from '../coalesced.js';

const CHUNK = 1 << 20;
const NEWLINE = 0x0a;

/** Follows a file that only grows, and hands over each whole line once. */
export class LineFollower {
  private unwatch: (() => void) | null = null;
  private isStopped = false;
  private wasRewritten = false;

  /** Resolves once every line that was complete at the call has been handed over. */
  readonly read = coalesced(() => this.readNew());

  constructor(
    private readonly files: Files,
    readonly path: string,
    /** Where the first line that has not been handed over starts. */
    public offset: number,
    private readonly onLine: (line: string) => void,
    private readonly onError: (error: unknown) => void,
    /** For lines with no time in them. Several in a file that shrank are old ones that were kept. */
    private readonly skipsKeptLines = false,
  ) {}

  stop(): void {
    this.isStopped = true;
    this.unwatch?.();
  }

  private async readNew(): Promise<void> {
    if (this.isStopped) return;
    // The folder may not have existed at the last try.
    this.unwatch ??= this.files.watch(dirname(this.path), (name) => {
      if (name === basename(this.path)) void this.read();
    });
    try {
      const size = (await this.files.stat(this.path))?.size ?? 0;
      if (size < this.offset) {
        this.offset = 0;
        this.wasRewritten = this.skipsKeptLines;
      }
      await this.readUpTo(size);
    } catch (error) {
      this.onError(error);
    }
  }

  private async readUpTo(size: number): Promise<void> {
    let length = CHUNK;
    while (this.offset < size) {
      const left = size - this.offset;
      const bytes = await this.files.readRange(this.path, this.offset, Math.min(length, left));
      if (!bytes || this.isStopped) return;
      const end = bytes.lastIndexOf(NEWLINE) + 1;
      if (end === 0 && length >= left) return;
      length = end === 0 ? length * 2 : CHUNK;
      this.offset += end;
      const lines = bytes.toString('utf8', 0, end).split('\n').filter(Boolean);
      if (!this.wasRewritten || (lines.length === 1 && end === size))
        lines.forEach((line) => this.onLine(line));
    }
    if (size > 0) this.wasRewritten = false;
  }
}
