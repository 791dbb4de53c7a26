import type { ServerResponse } from 'node:http';
import type { Request, Response } from 'express';
import { SECOND } from '../../machines/time.js';
import { ask } from '../../services/control/ask.js';
import type { HistoryEvent } from '../../services/control/history-schemas.js';
import { eventsIn } from '../../services/control/history.js';
import { statusOf } from '../../services/control/status.js';
import type { Happening } from '../../services/journal.js';
import type { ActorSystem } from '../../services/logic/root-logic.js';
import { HttpError } from './errors.js';

/** A reader that falls further behind is dropped. It loses nothing if it sends Last-Event-ID. */
const MAX_BACKLOG_BYTES = 1024 * 1024;
const MAX_STUCK_TICKS = 6;
const TICK_MS = 5 * SECOND;
const COALESCE_MS = 100;
const REPLAY_PAGE = 200;

function lastEventIdOf(request: Request): number | null {
  const id = request.get('Last-Event-ID');
  if (!id) return null;
  if (/^\d{1,15}$/.test(id)) return Number(id);
  throw new HttpError("Last-Event-ID must be an event's id, a whole number.", 'invalid');
}

/** One reader: first what it missed, at its own pace, then whatever happens. */
class EventStream {
  private isLive = false;
  private lastStatus = '';
  private stuckTicks = 0;
  private statusTimer: NodeJS.Timeout | undefined;
  private readonly ticker = setInterval(() => this.tick(), TICK_MS);
  private readonly unsubscribe: () => void;

  constructor(
    private readonly system: ActorSystem,
    private readonly response: ServerResponse,
  ) {
    this.unsubscribe = system.services.journal.subscribe((happening) => this.take(happening));
    response.on('drain', () => (this.stuckTicks = 0));
    response.on('close', () => this.stopFollowing());
  }

  begin(after: number | null): void {
    this.response.writeHead(200, {
      'Content-Type': 'text/event-stream; charset=utf-8',
      'X-Accel-Buffering': 'no',
    });
    this.sendStatus();
    if (after === null) this.isLive = true;
    else this.replay(after);
  }

  end(): void {
    this.stopFollowing();
    if (this.response.writableLength > 0) this.response.destroy();
    else this.response.end();
  }

  /** A notice is stored before it is shared, so one that comes meanwhile is on a later page. */
  private replay(after: number): void {
    const { database, log } = this.system.services.adapters;
    try {
      const rows = database.events({ after, limit: REPLAY_PAGE });
      const last = rows.at(-1);
      if (!last) return void (this.isLive = true);
      const page = eventsIn(rows).map(frameOf).join('');
      this.response.write(page, (error) => error ?? (this.isOpen() && this.replay(last.id)));
    } catch (error) {
      log.warn('Cannot replay the history to a live client.', { error });
      this.isLive = true;
    }
  }

  private take(happening: Happening): void {
    if (happening.kind === 'change') {
      this.statusTimer ??= setTimeout(() => {
        this.statusTimer = undefined;
        this.sendStatus();
      }, COALESCE_MS);
    } else if (this.isLive) {
      this.send(frameOf({ id: happening.id, ...happening.notice }));
    }
  }

  /** Heartbeats move on without a change being announced, so the status is looked at too. */
  private tick(): void {
    if (this.response.writableNeedDrain && ++this.stuckTicks > MAX_STUCK_TICKS) return this.drop();
    this.send(': keep-alive\n\n');
    this.sendStatus();
  }

  private sendStatus(): void {
    const status = JSON.stringify(statusOf(this.system, true));
    if (status !== this.lastStatus) this.send(`event: status\ndata: ${status}\n\n`);
    this.lastStatus = status;
  }

  private send(frame: string): void {
    if (this.response.writableLength > MAX_BACKLOG_BYTES) this.drop();
    else if (this.isOpen()) this.response.write(frame);
  }

  private drop(): void {
    if (!this.isOpen()) return;
    this.system.services.adapters.log.warn('Dropped a live client that does not keep up.');
    this.stopFollowing();
    this.response.destroy();
  }

  private isOpen(): boolean {
    return !this.response.destroyed && !this.response.writableEnded;
  }

  private stopFollowing(): void {
    this.unsubscribe();
    clearInterval(this.ticker);
    clearTimeout(this.statusTimer);
  }
}

function frameOf(event: HistoryEvent): string {
  const id = event.id === null ? '' : `id: ${event.id}\n`;
  return `event: notice\n${id}data: ${JSON.stringify(event)}\n\n`;
}

export interface EventStreams {
  open: (request: Request, response: Response) => Promise<void>;
  endAll: () => void;
}

export function createEventStreams(system: ActorSystem): EventStreams {
  const streams = new Set<EventStream>();
  return {
    async open(request, response) {
      const after = lastEventIdOf(request);
      // Waits for a daemon that is starting, and is refused by one that drains.
      await ask(system, 'session_status', {});
      if (request.socket.destroyed) return;
      if (request.method === 'HEAD') return void response.type('text/event-stream').end();
      const stream = new EventStream(system, response);
      streams.add(stream);
      response.on('close', () => streams.delete(stream));
      stream.begin(after);
    },
    endAll: () => streams.forEach((stream) => stream.end()),
  };
}
