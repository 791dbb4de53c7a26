import { existsSync, readFileSync } from 'node:fs';

/** Our own package.json: one folder up from the sources, and two from dist/. */
export function readManifest(): unknown {
  const inCheckout = new URL('../package.json', import.meta.url);
  const file = existsSync(inCheckout) ? inCheckout : new URL('../package.json', inCheckout);
  return JSON.parse(readFileSync(file, 'utf8'));
}

/** Checked without zod: every command calls this, and importing zod takes over 100 ms. */
export function readVersion(): string {
  const manifest = readManifest();
  const version =
    manifest && typeof manifest === 'object' && 'version' in manifest && manifest.version;
  if (typeof version !== 'string') throw new Error('package.json has no version.');
  return version;
}
