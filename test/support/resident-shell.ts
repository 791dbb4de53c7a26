import { spawn } from 'node:child_process';
import { shellQuote } from '../../services/shell-quote.js';

/**
 * Runs short commands one after another, from a shell that stays. Forking a jest worker for each
 * would cost more than the command.
 */
export function startShell(env: Record<string, string>) {
  const shell = spawn('/bin/sh', { env, stdio: ['pipe', 'pipe', 'ignore'] });
  const waiting: ((status: string, output: string) => void)[] = [];
  let unread = '';

  shell.stdin.on('error', () => undefined);
  shell.stdout.setEncoding('utf8').on('data', (chunk: string) => {
    const fields = (unread + chunk).split('\0');
    while (fields.length > 2) {
      const [output, status] = fields.splice(0, 2);
      waiting.shift()?.(status, output);
    }
    unread = fields.join('\0');
  });

  return {
    /** Resolves with what the command printed, and rejects if it fails. */
    run: (...command: string[]) =>
      new Promise<string>((resolve, reject) => {
        const line = command.map(shellQuote).join(' ');
        if (shell.stdin.writableEnded) return reject(new Error(`Too late for: ${line}`));
        waiting.push((status, output) =>
          status === '0' ? resolve(output) : reject(new Error(`${line} failed: ${output}`)),
        );
        shell.stdin.write(`${line} </dev/null 2>&1; printf '\\0%s\\0' $?\n`);
      }),
    end: () => void shell.stdin.end(),
  };
}
