import { setTimeout as sleep } from 'node:timers/promises';
import type { NoticeType } from '../../machines/notice.js';
import { eventSchema, type HistoryEvent } from '../../services/control/history-schemas.js';
import { parseJson } from '../../services/json.js';
import type { CommonOptions } from './command.js';
import { connect, type DaemonClient } from './daemon-client.js';
import { DaemonDownError } from './exit.js';
import { localTime, wrap } from './layout.js';
import { columns, oneLine, paint, print, toJson } from './terminal.js';

type EventOptions = CommonOptions & { follow?: boolean; limit: number; type?: NoticeType };

const RECONNECT_MS = 1000;

function linesOf(event: HistoryEvent, json?: boolean): string[] {
  if (json) return [toJson(event)];
  const { at, type, message, action } = event;
  const head = `${paint('dim', localTime(at))}  ${paint(action ? 'yellow' : 'bold', type)}`;
  // Left for the terminal to wrap, so that the command in it can be copied.
  const fix = action ? [`  ${oneLine(action)}`] : [];
  if (columns() === Infinity) return [`${head}  ${oneLine(message)}${fix.join('')}`];
  return [head, ...wrap(message, columns(), '  '), ...fix];
}

/** Ends when the connection does, for whatever reason. */
async function* notices(stream: AsyncIterable<string>): AsyncGenerator<HistoryEvent> {
  let rest = '';
  try {
    for await (const chunk of stream) {
      const frames = (rest + chunk).split('\n\n');
      rest = frames.pop() ?? '';
      for (const frame of frames.filter((it) => /^event: ?notice$/m.test(it))) {
        const event = parseJson(eventSchema, /^data: ?([^\n]*)/m.exec(frame)?.[1] ?? null);
        if (event) yield event;
      }
    }
  } catch {
    return;
  }
}

function unlessDown(error: unknown): null {
  if (error instanceof DaemonDownError) return null;
  throw error;
}

/** The daemon first sends what came after `lastId`, so a restart loses and repeats nothing. */
async function follow(first: DaemonClient, lastId: number, options: EventOptions): Promise<never> {
  let stream = await first.stream(lastId).catch(unlessDown);
  for (;;) {
    for await (const event of stream ? notices(stream.setEncoding('utf8')) : []) {
      lastId = event.id ?? lastId;
      if (event.type === (options.type ?? event.type)) print(...linesOf(event, options.json));
    }
    console.error('Lost the daemon. Waiting for it; Ctrl-C quits.');
    let next = null;
    while (!next) {
      await sleep(RECONNECT_MS);
      next = await connect(options)
        .then((daemon) => daemon.stream(lastId))
        .catch(unlessDown);
    }
    console.error('The daemon is back.');
    stream = next;
  }
}

export async function events(options: EventOptions): Promise<void> {
  const { type, limit, json } = options;
  const daemon = await connect(options);
  const history = await daemon.call('list_events', { type, limit });
  if (history.length === 0 && !json) print('No events yet.');
  print(...history.flatMap((event) => linesOf(event, json)));
  if (options.follow) await follow(daemon, history.at(-1)?.id ?? 0, options);
}
