import { spawn } from 'node:child_process';
import { once } from 'node:events';

/** Gives the terminal to a program until it ends, and resolves with whether it succeeded. */
export async function runInForeground(
  [program = '', ...args]: string[],
  options: { env: NodeJS.ProcessEnv; cwd?: string },
): Promise<boolean> {
  // Ctrl-C reaches both of us, and is the program's to answer.
  const stay = (): void => undefined;
  process.on('SIGINT', stay);
  try {
    const [code] = (await once(
      spawn(program, args, { ...options, stdio: 'inherit' }),
      'close',
    )) as [number | null];
    return code === 0;
  } finally {
    process.off('SIGINT', stay);
  }
}
