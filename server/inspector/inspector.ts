import type { IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Express } from 'express';
import { WebSocketServer, type WebSocket } from 'ws';
import type { AnyActor, InspectionEvent } from 'xstate';
import type { Guards } from '../http/guards.js';
import { openFeed, type Feed } from './feed.js';
import { PAGE, PAGE_HEADERS, PAGE_PATH, SOCKET_PATH, UNAUTHORIZED } from './page.js';

const SIGN_IN_MS = 10_000;
const MAX_TOKEN_BYTES = 4096;
const MAX_CLIENTS = 8;
/** A client that is this far behind is dropped. It loses only history by connecting again. */
const MAX_BACKLOG_BYTES = 8 * 1024 * 1024;

const LOOPBACK_PEER = /^(::1$|(::ffff:)?127\.)/;
const LOOPBACK_HOST = /^(localhost|127(\.\d+){3}|\[::1\])(:\d+)?$/i;

type InspectorGuards = Pick<Guards, 'isToken'>;

export interface InspectorBridge {
  /** For the root actor's `inspect` option. It does no work while nobody is connected. */
  inspect: (event: InspectionEvent) => void;
  /** Adds the page and its socket. The page holds no data, so it must be reachable with no token. */
  attach: (app: Express, server: Server, guards: InspectorGuards) => void;
  /** Drops every client, and admits no more. Idempotent. */
  close: () => void;
}

/** Stricter than the API's rule: a gateway in `allowed_hosts` is not admitted. */
function isLocal({ socket, headers: { host = '', origin } }: IncomingMessage): boolean {
  return (
    LOOPBACK_PEER.test(socket.remoteAddress ?? '') &&
    LOOPBACK_HOST.test(host) &&
    (origin === undefined || origin === `http://${host}`)
  );
}

function refuse(socket: Duplex, status: string): void {
  socket.on('error', () => socket.destroy());
  socket.end(`HTTP/1.1 ${status}\r\nConnection: close\r\n\r\n`, () => socket.destroy());
}

/** Streams the actor system to the Stately inspector, without private text. */
export function createInspectorBridge(): InspectorBridge {
  const sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_TOKEN_BYTES });
  const feeds = new Set<Feed>();
  let root: AnyActor | undefined;

  function follow(client: WebSocket, actor: AnyActor): void {
    const feed = openFeed(actor, (message) => {
      if (client.bufferedAmount > MAX_BACKLOG_BYTES) client.terminate();
      else client.send(JSON.stringify(message));
    });
    feeds.add(feed);
    client.once('close', () => feeds.delete(feed));
  }

  /** A browser cannot set a socket's headers, and URLs get logged: the token is the first message. */
  function admit(client: WebSocket, { isToken }: InspectorGuards): void {
    const deadline = setTimeout(() => client.terminate(), SIGN_IN_MS);
    client.once('close', () => clearTimeout(deadline));
    client.on('error', () => client.terminate());
    client.once('message', (offered: Buffer) => {
      if (!isToken(offered.toString())) return client.close(UNAUTHORIZED, 'Wrong token.');
      clearTimeout(deadline);
      if (root) follow(client, root);
      else client.terminate();
    });
  }

  return {
    inspect(event) {
      // The root is the first actor that XState announces.
      root ??= event.actorRef as AnyActor;
      for (const feed of feeds) feed(event);
    },

    attach(app, server, guards) {
      app.get(PAGE_PATH, (request, response) => {
        if (isLocal(request)) return void response.set(PAGE_HEADERS).type('html').send(PAGE);
        const message = 'The inspector answers on loopback only. Use an SSH tunnel.';
        response.status(403).json({ error: { code: 'forbidden', message } });
      });
      server.on('upgrade', (request, socket, head) => {
        if (request.url !== SOCKET_PATH) return refuse(socket, '404 Not Found');
        if (!isLocal(request)) return refuse(socket, '403 Forbidden');
        if (sockets.clients.size >= MAX_CLIENTS) return refuse(socket, '503 Service Unavailable');
        sockets.handleUpgrade(request, socket, head, (client) => admit(client, guards));
      });
    },

    close() {
      sockets.close();
      for (const client of sockets.clients) client.terminate();
    },
  };
}
