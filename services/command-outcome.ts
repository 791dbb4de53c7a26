import { quote } from './quote.js';

/** Follows a command's name: "exited with 3 (its last line of stderr)". */
export function howCommandEnded(code: number | null, stderr: string): string {
  const lastLine = quote(stderr.trimEnd().split('\n').at(-1) ?? '');
  return `${code === null ? 'was killed' : `exited with ${code}`}${lastLine && ` (${lastLine})`}`;
}
