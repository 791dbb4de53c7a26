import { createInterface } from 'node:readline';
import { isatty } from 'node:tty';
import { InterruptedError } from './exit.js';
import { wrap } from './layout.js';
import { columns, oneLine, paint, print } from './terminal.js';

const WIDEST_PROSE = 80;

export function hasTerminal(): boolean {
  return isatty(0) && isatty(1);
}

export function say(text: string, lead = ''): void {
  print(...wrap(text, Math.min(columns(), WIDEST_PROSE), lead));
}

export function heading(text: string): void {
  print('', paint('bold', text));
}

/** Holds the terminal only while it asks, so that Claude Code can have it in between. */
export function ask(question: string, fallback = ''): Promise<string> {
  const reader = createInterface({ input: process.stdin, output: process.stdout });
  return new Promise<string>((resolve, reject) => {
    reader.on('close', () => reject(new InterruptedError('\nStopped.')));
    reader.question(oneLine(`${question}${fallback && ` [${fallback}]`}: `), (answer) => {
      resolve(answer.trim() || fallback);
      reader.close();
    });
  });
}

/** Takes a choice, or enough of its beginning. */
export async function choose<Choice extends string>(
  question: string,
  choices: readonly Choice[],
  fallback: Choice,
): Promise<Choice> {
  for (;;) {
    const answer = (await ask(question, fallback)).toLowerCase();
    const [match, another] = choices.filter((choice) => choice.toLowerCase().startsWith(answer));
    if (match && !another) return match;
    say(`Answer one of: ${choices.join(', ')}.`);
  }
}

export async function confirm(question: string, fallback: boolean): Promise<boolean> {
  return (await choose(`${question} (y/n)`, ['yes', 'no'], fallback ? 'yes' : 'no')) === 'yes';
}
