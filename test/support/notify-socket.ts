import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';

/** Node has no datagram Unix sockets. Closing the descriptor that comes with a barrier answers it. */
const LISTENER = `
import json, select, socket, sys
listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
listener.bind(sys.argv[1])
print("listening", flush=True)
while listener in select.select([listener, sys.stdin], [], [])[0]:
    message = listener.recv(65536).decode()
    if message != "BARRIER=1":
        print(json.dumps(message), flush=True)
`;

export interface NotifySocket {
  /** The value for NOTIFY_SOCKET. */
  path: string;
  /** Each message so far, as its assignments: `{ READY: '1', STATUS: '…' }`. */
  messages: Record<string, string>[];
  /** Resolves once all that was sent is in `messages`. Idempotent. */
  close(): Promise<void>;
}

/** Stands in for systemd's end of the notify socket, at `path`. */
export async function startNotifySocket(path: string): Promise<NotifySocket> {
  const python = spawn('python3', ['-c', LISTENER, path], { stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(python, 'close');
  const lines = createInterface({ input: python.stdout });
  const listening = await Promise.race([once(lines, 'line'), closed.then(() => null)]);
  if (!listening) throw new Error(`python3 could not listen on ${path}`);

  const messages: Record<string, string>[] = [];
  lines.on('line', (line) => {
    const assignments = (JSON.parse(line) as string).matchAll(/^(\w+)=(.*)$/gm);
    messages.push(Object.fromEntries([...assignments].map(([, name, value]) => [name, value])));
  });
  return {
    path,
    messages,
    async close() {
      python.stdin.end();
      await closed;
    },
  };
}
