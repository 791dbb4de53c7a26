import { existsSync, readFileSync } from 'node:fs';
import { z } from 'zod';

/** Our package.json is one folder up from the sources, and two from dist/. */
export function packageVersion(): string {
  const near = new URL('../package.json', import.meta.url);
  const text = readFileSync(existsSync(near) ? near : new URL('../package.json', near), 'utf8');
  return z.object({ version: z.string() }).parse(JSON.parse(text)).version;
}
