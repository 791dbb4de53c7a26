import { connect } from 'node:net';

// Asks one address on loopback as fast as it answers, for a while, and prints the answers a second.
// It writes to plain sockets: Node's HTTP client costs about as much as an empty route does, and
// would hold the baseline back.

const CONNECTIONS = 8;
const DURATION_MS = 1500;

const { port, pathname } = new URL(process.argv[2] ?? '');
const request = `GET ${pathname} HTTP/1.1\r\nHost: 127.0.0.1:${port}\r\n\r\n`;
const startedAt = performance.now();

async function keepAsking(): Promise<number> {
  const socket = connect({ host: '127.0.0.1', port: Number(port), noDelay: true });
  let answers = 0;
  let received = '';
  socket.setEncoding('latin1').write(request);
  for await (const chunk of socket) {
    received += chunk as string;
    const bodyAt = received.indexOf('\r\n\r\n') + 4;
    if (bodyAt < 4) continue;
    const [, length] = /^HTTP\/1\.1 200 .*?\r\ncontent-length: (\d+)/is.exec(received) ?? [];
    if (length === undefined) throw new Error(`Not a 200 of known length: ${received}`);
    if (received.length < bodyAt + Number(length)) continue;
    answers++;
    if (performance.now() - startedAt > DURATION_MS) return answers;
    received = '';
    socket.write(request);
  }
  throw new Error('The server closed a connection.');
}

const counts = await Promise.all(Array.from({ length: CONNECTIONS }, keepAsking));
console.log((1000 * counts.reduce((sum, count) => sum + count)) / (performance.now() - startedAt));
