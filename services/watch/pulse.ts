import { dirname, join } from 'node:path';
import { z } from 'zod';
import type { Place } from '../../machines/session/session-effects.js';
import { epochMilliseconds } from '../classify/reset-time.js';
import { findHome } from '../claude/account-home.js';
import { expectedTranscript } from '../claude/transcript-path.js';
import { parseJson } from '../json.js';
import { QUEUE_FOLDER } from '../queue/queue-layout.js';
import type { World } from '../world.js';
import type { Panes } from './panes.js';

const STATUS_MAX_BYTES = 65_536;

/** ISO 8601, or an epoch in seconds or milliseconds. */
const statusSchema = z.object({
  heartbeat: z.union([
    z.number().transform(epochMilliseconds),
    z.string().transform(Date.parse).pipe(z.number()),
  ]),
});

type Dependencies = Pick<World, 'files' | 'config' | 'home' | 'clock'>;

async function statusHeartbeat({ files }: Dependencies, directory: string): Promise<number> {
  const path = join(directory, QUEUE_FOLDER, 'status.json');
  const info = await files.stat(path);
  if (info?.kind !== 'file') return 0;
  const stated = parseJson(
    statusSchema,
    await files.readRange(path, 0, STATUS_MAX_BYTES),
  )?.heartbeat;
  // A time in the future would hide a stall for ever.
  return Math.min(stated ?? Infinity, info.modifiedAt);
}

async function transcriptHeartbeat(
  { files, config, home: userHome }: Dependencies,
  { launch, conversation }: Place,
): Promise<number> {
  const home = findHome(config(), userHome, launch.account);
  const transcript = home && (await expectedTranscript(files, home.folder, conversation));
  if (!transcript) return 0;
  const subagents = join(dirname(transcript), conversation.id, 'subagents');
  const paths = [
    transcript,
    ...(await files.list(subagents)).map(({ name }) => join(subagents, name)),
  ];
  const infos = await Promise.all(paths.map((path) => files.stat(path)));
  return Math.max(...infos.map((info) => info?.modifiedAt ?? 0));
}

/** When a session last showed life in a way that raises no event. */
export async function takePulse(world: Dependencies, panes: Panes, place: Place): Promise<number> {
  const { process } = place.launch;
  if (process && panes.runsTool(process)) return world.clock.now();
  // With hooks off, a dialog is known only by a poll, which may have failed. Waiting is no stall.
  const sight = await panes.look(place);
  if (!sight.gone && sight.screen === 'dialog') return world.clock.now();
  const beats = await Promise.all([
    statusHeartbeat(world, place.conversation.directory),
    transcriptHeartbeat(world, place),
  ]);
  return Math.min(world.clock.now(), Math.max(...beats));
}
