import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

export interface Request {
  path: string;
  headers: IncomingHttpHeaders;
  body: Record<string, unknown>;
}

export interface Answer {
  status: number;
  headers?: Record<string, string>;
  /** Sent as JSON, unless it is a string. */
  body?: unknown;
}

export interface StandIn {
  url: string;
  /** Every request, answered or not. */
  requests: Request[];
  /** The bodies of the requests that it took. */
  accepted: Request['body'][];
  /** While set, this is what every request gets. */
  fault: Answer | 'hang' | 'disconnect' | null;
  openConnections(): number;
  close(): Promise<void>;
}

/** A JSON endpoint on a free loopback port. By default it is a callback that takes everything. */
export async function startStandIn(
  respond: (request: Request) => Answer = () => ({ status: 204 }),
): Promise<StandIn> {
  let connections = 0;
  const server = createServer(async (incoming, response) => {
    const body = await text(incoming).catch(() => '');
    const request = {
      path: incoming.url!,
      headers: incoming.headers,
      body: JSON.parse(body || '{}'),
    };
    standIn.requests.push(request);
    if (standIn.fault === 'hang') return;
    if (standIn.fault === 'disconnect') return void response.destroy();
    const answer = standIn.fault ?? respond(request);
    if (!standIn.fault && answer.status < 300) standIn.accepted.push(request.body);
    response.writeHead(answer.status, answer.headers);
    response.end(typeof answer.body === 'string' ? answer.body : JSON.stringify(answer.body));
  });
  server.on('connection', (socket) => {
    connections++;
    socket.on('close', () => connections--);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const standIn: StandIn = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests: [],
    accepted: [],
    fault: null,
    openConnections: () => connections,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
  return standIn;
}
