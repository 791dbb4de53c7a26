import { once } from 'node:events';
import { WebSocket, type ClientOptions } from 'ws';

export interface Message {
  type: string;
  sessionId: string;
  name?: string;
  parentId?: string;
  sourceId?: string;
  definition?: string;
  event?: { type: string };
  snapshot?: { value?: unknown; context?: unknown };
}

/** Rejects when the upgrade is refused. */
export async function connectInspector(url: string, token: string, options?: ClientOptions) {
  const socket = new WebSocket(`${url}/inspector/socket`, options);
  const messages: Message[] = [];
  const closed = new Promise<number>((resolve) => socket.on('close', resolve));
  socket.on('message', (data) => messages.push(JSON.parse(String(data))));
  await once(socket, 'open');
  socket.send(token);

  const actors = () => messages.filter(({ type }) => type === '@xstate.actor');
  const actor = (name: string) => actors().findLast((it) => it.name === name);
  const about = (name: string, type: string) =>
    messages.filter((it) => it.type === type && it.sessionId === actor(name)?.sessionId);
  return {
    socket,
    messages,
    closed,
    actors,
    actor,
    eventsOf: (name: string) => about(name, '@xstate.event').map(({ event }) => event?.type),
    statesOf: (name: string) => about(name, '@xstate.snapshot').map((it) => it.snapshot?.value),
  };
}
