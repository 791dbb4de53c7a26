import { randomUUID } from 'node:crypto';
import { appendFile, mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { HOUR, SECOND } from '../../../machines/time.js';
import { Dice } from '../chaos/dice.js';
import { MIB } from '../../../adapters/linux/process-gauges.js';

const PROJECTS = 12;
const SPAN = 6 * 24 * HOUR;
const SOURCE_LINE =
  '  const total = items.reduce((sum, { price }) => sum + price, 0); // "net" → €\n';
const PROSE = 'The test fails because the total is rounded before the tax is added. ';

const uniqueId = (prefix: string): string => `${prefix}_${randomUUID().replaceAll('-', '')}`;

/**
 * A week of made-up work in Claude Code's format. A reply is a line for each of its blocks, all
 * with one id, and most bytes are tool results, which are stored twice. Sizes have a long tail.
 */
export class Transcripts {
  bytes = 0;
  replies = 0;
  readonly paths: string[] = [];
  private readonly dice = new Dice('transcripts');

  constructor(private readonly home: string) {}

  async addConversation(atMostBytes: number): Promise<void> {
    const folder = `-home-op-project-${this.paths.length % PROJECTS}`;
    const path = join(this.home, 'projects', folder, `${randomUUID()}.jsonl`);
    await mkdir(dirname(path), { recursive: true });
    this.paths.push(path);
    const bytes = Math.min(atMostBytes, this.sizeBetween(0.1 * MIB, 20 * MIB));
    await this.extend(path, bytes, Date.now() - this.dice.between(6 * HOUR, SPAN));
  }

  /** Appends whole turns, a second apart, until there are at least `bytes` of them. */
  async extend(path: string, bytes: number, from: number): Promise<void> {
    const turns: Buffer[] = [];
    const end = this.bytes + bytes;
    while (this.bytes < end) {
      const turn = Buffer.from(this.turn(path, from + turns.length * SECOND));
      turns.push(turn);
      this.bytes += turn.length;
      this.replies++;
    }
    await appendFile(path, Buffer.concat(turns));
  }

  private turn(path: string, at: number): string {
    const line = (type: string, message: object, rest: object): string =>
      `${JSON.stringify({
        parentUuid: randomUUID(),
        isSidechain: false,
        message,
        ...rest,
        type,
        uuid: randomUUID(),
        timestamp: new Date(at).toISOString(),
        userType: 'external',
        cwd: '/home/op/project',
        sessionId: path.slice(-42, -6),
        version: '2.1.353',
        gitBranch: 'main',
      })}\n`;
    const [id, requestId, toolId] = ['msg', 'req', 'toolu'].map(uniqueId);
    const usage = {
      input_tokens: 6,
      cache_creation_input_tokens: 1800,
      cache_read_input_tokens: 64_000,
      output_tokens: 320,
      service_tier: 'standard',
      cache_creation: { ephemeral_1h_input_tokens: 1800, ephemeral_5m_input_tokens: 0 },
    };
    const reply = { model: 'claude-opus-4-5-20251101', id, type: 'message', role: 'assistant' };
    const filePath = '/home/op/project/src/checkout.ts';
    const blocks = [
      { type: 'thinking', thinking: this.text(PROSE, 100, 3000), signature: 'Eq8B'.repeat(100) },
      { type: 'text', text: this.text(PROSE, 70, 1000) },
      { type: 'tool_use', id: toolId, name: 'Read', input: { file_path: filePath } },
    ].slice(this.dice.pick([0, 1, 2]));
    const content = this.text(SOURCE_LINE, 100, this.dice.chance(0.001) ? 2 * MIB : 30_000);
    const result = { tool_use_id: toolId, type: 'tool_result', content };
    const toolUseResult = { type: 'text', file: { filePath, content } };
    return [
      ...blocks.map((it) => line('assistant', { ...reply, content: [it], usage }, { requestId })),
      line('user', { role: 'user', content: [result] }, { toolUseResult }),
    ].join('');
  }

  private text(piece: string, least: number, most: number): string {
    return piece.repeat(Math.ceil(this.sizeBetween(least, most) / piece.length));
  }

  private sizeBetween(least: number, most: number): number {
    return least * (most / least) ** this.dice.between(0, 1);
  }
}
