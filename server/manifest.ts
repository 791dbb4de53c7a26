import { existsSync, readFileSync } from 'node:fs';

interface Manifest {
  version: string;
  devDependencies: { '@anthropic-ai/claude-code': string };
}

/** Our own package.json: one folder up from the sources, and two from dist/. */
export function readManifest(): Manifest {
  const inCheckout = new URL('../package.json', import.meta.url);
  const file = existsSync(inCheckout) ? inCheckout : new URL('../package.json', inCheckout);
  return JSON.parse(readFileSync(file, 'utf8')) as Manifest;
}
