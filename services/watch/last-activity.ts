import { join } from 'node:path';
import { z } from 'zod';
import type { Place } from '../../machines/session/session-effects.js';
import { epochMilliseconds } from '../classify/reset-time.js';
import { findHome } from '../claude/account-home.js';
import { expectedTranscript } from '../claude/transcript-path.js';
import { parseJson, timestamp } from '../json.js';
import { QUEUE_FOLDER } from '../queue/queue-layout.js';
import type { Adapters } from '../adapters.js';
import type { Panes } from './panes.js';
import { readActivity, type Activity } from './transcript-activity.js';

const STATUS_MAX_BYTES = 65_536;

/** ISO 8601, or an epoch in seconds or milliseconds. */
const statusSchema = z.object({
  heartbeat: z.union([z.number().transform(epochMilliseconds), timestamp]),
});

type Dependencies = Pick<Adapters, 'files' | 'config' | 'home' | 'clock'>;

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

async function activityOf(
  { files, config, home: userHome }: Dependencies,
  place: Place,
): Promise<Activity> {
  const home = findHome(config(), userHome, place.launch.account);
  const transcript = home && (await expectedTranscript(files, home.folder, place.conversation));
  return transcript ? readActivity(files, transcript, place) : { lastAt: 0, awaitsShell: false };
}

/** When a session last showed life in a way that raises no event. */
export async function readLastActivity(
  adapters: Dependencies,
  panes: Panes,
  place: Place,
): Promise<number> {
  const { process } = place.launch;
  // First, so that a command that ends meanwhile is seen either here or by its result.
  const runsShell = process !== null && panes.runsTool(process);
  const { lastAt, awaitsShell } = await activityOf(adapters, place);
  // A background shell looks like any other. With no transcript to tell, it may be a running tool.
  if (runsShell && (awaitsShell || lastAt === 0)) return adapters.clock.now();
  // With hooks off, a dialog is known only by a poll, which may have failed. Waiting is no stall.
  const snapshot = await panes.capture(place);
  if (!snapshot.gone && snapshot.screen === 'dialog') return adapters.clock.now();
  const stated = await statusHeartbeat(adapters, place.conversation.directory);
  return Math.min(adapters.clock.now(), Math.max(lastAt, stated));
}
