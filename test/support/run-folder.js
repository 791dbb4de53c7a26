import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';

// Jest's global set-up: a folder that the workers of one run share.
export default function makeRunFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'failover-run-'));
  process.env.TEST_RUN_FOLDER = folder;
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
}
