import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from '@jest/globals';
import { skimConfig } from '../../../scripts/cli/whereabouts.js';
import { parseConfig } from '../../../services/config/load-config.js';

const folder = mkdtempSync(join(tmpdir(), 'skim-'));
const file = join(folder, 'config.yaml');
const around = { env: {}, cwd: '/elsewhere', home: '/home/me' };
afterAll(() => rmSync(folder, { recursive: true }));

function skim(content: string | Buffer) {
  writeFileSync(file, content);
  return skimConfig(file, around);
}

describe('skimming the configuration', () => {
  it.each([
    '',
    'swap: { mode: ask }\n# state_dir: /old\n',
    'state_dir: /var/lib/x\nswap:\n  mode: ask\n',
    'state_dir: ~/x # mine\r\nlog: { level: info }\r\n',
    'state_dir: ../x',
  ])('agrees with the parser on %j', (text) => {
    const { state_dir, mcp_http } = parseConfig(text, { ...around, file });
    expect(skim(text)).toEqual({ stateDir: state_dir, tokenVariable: mcp_http.bearer_token_env });
  });

  it.each([
    'state_dir: "/a b"',
    'state_dir: /a\n  b\n',
    'state_dir: /a#b',
    '{ state_dir: /a }',
    'mcp_http: { bearer_token_env: OTHER }',
    Buffer.from('\ufeffstate_dir: /a', 'utf16le'),
  ])('leaves %j to the parser', (content) => expect(skim(content)).toBeNull());
});
