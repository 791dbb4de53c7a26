import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import Sqlite from 'better-sqlite3';

const FIXTURE = fileURLToPath(new URL('../fixtures/release-0.1.0/home', import.meta.url));
const PLACEHOLDER = '/SCRATCH/ROOT/FOLDER';
const COPIED_AT = Date.parse('2026-12-21T07:12:35Z');

const slugOf = (path: string) => path.replace(/[^a-z\d]/gi, '-');
const digestOf = (text: string) => createHash('sha256').update(text).digest('hex');

/** Else the limit would have ended long ago, and the janitor would tidy the rest away. */
function withTimesMoved(text: string, seconds: number): string {
  return text
    .replace(/\b179\d{10}\b/g, (ms) => String(Number(ms) + seconds * 1000))
    .replace(/\b179\d{7}\b/g, (epoch) => String(Number(epoch) + seconds))
    .replace(/2026-12-\d\dT[\d:.]{12}Z/g, (iso) =>
      new Date(Date.parse(iso) + seconds * 1000).toISOString(),
    );
}

/** Some files are named after the digest of a path. */
function nameOf(name: string, content: string, root: string): string {
  const folder = dirname(name);
  if (folder === 'state/released-tasks')
    return join(folder, `${digestOf(join(root, 'api/released'))}.json`);
  if (/^state\/usage\/[\da-f]{32}/.test(name))
    return join(folder, `${digestOf(JSON.parse(content).content.path).slice(0, 32)}.json`);
  return name;
}

/** Fills `root` with what release 0.1.0 left behind, as if it had been killed there just now. */
export function restoreReleasedHome(root: string): void {
  const seconds = Math.floor((Date.now() - COPIED_AT) / 1000);
  const withRoot = (text: string) =>
    text.replaceAll(PLACEHOLDER, root).replaceAll(slugOf(PLACEHOLDER), slugOf(root));

  for (const name of readdirSync(FIXTURE, { recursive: true, encoding: 'utf8' })) {
    if (!statSync(join(FIXTURE, name)).isFile()) continue;
    const text = withTimesMoved(readFileSync(join(FIXTURE, name), 'utf8'), seconds);
    // A transcript keeps the placeholder, since state.json holds byte offsets into it.
    const content = name.endsWith('.jsonl') ? text : withRoot(text);
    const path = join(root, nameOf(withRoot(name), content, root));
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    if (name.endsWith('.sql')) new Sqlite(path.replace(/\.sql$/, '')).exec(content).close();
    else writeFileSync(path, content, { mode: 0o600 });
  }
}
