import { InvalidArgumentError, type Command } from 'commander';

export interface CommonOptions {
  /** The value of `--config`. */
  config?: string;
  json?: boolean;
}

export const JSON_FLAG = ['--json', 'print JSON'] as const;

/** Adds a command whose help ends with its examples. */
export function define(
  parent: Command,
  usage: string,
  description: string,
  ...examples: [string, ...string[]]
): Command {
  const lines = examples.map((example) => `  claude-failover ${example}`);
  return parent
    .command(usage)
    .description(description)
    .addHelpText('after', ['', lines.length > 1 ? 'Examples:' : 'Example:', ...lines].join('\n'));
}

/**
 * The action of a command. Its code is loaded only when it runs, and is called with the command's
 * arguments and then its options, `--config` among them.
 */
export function lazily<Name extends string>(
  load: () => Promise<Record<NoInfer<Name>, (...args: never[]) => unknown>>,
  name: Name,
): (this: Command) => Promise<void> {
  return async function () {
    const action = (await load())[name] as (...args: unknown[]) => unknown;
    await action(...(this.processedArgs as unknown[]), this.optsWithGlobals());
  };
}

export function count(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number, 1 or more.');
}

/** An unset shell variable must not quietly mean the default. */
export function filled(text: string): string {
  if (text.trim() !== '') return text;
  throw new InvalidArgumentError('It is empty.');
}

export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, filled(text)];
}

/** For a flag that may be repeated, or given `a,b`. */
export function list(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').map((word) => filled(word).trim())];
}
