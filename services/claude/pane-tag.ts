import { z } from 'zod';
import type { Pane } from '../../adapters/tmux/tmux.js';
import { parseJson } from '../json.js';

const tagSchema = z.object({
  version: z.literal(1),
  launchId: z.string(),
  account: z.string(),
  conversationId: z.string(),
  at: z.number(),
});

/** Kept on the pane itself, so that a launch is recognised even when `state.json` is lost. */
export type PaneTag = z.infer<typeof tagSchema>;

export const RESTING_TAG = 'resting';

export function writeTag(tag: Omit<PaneTag, 'version'>): string {
  return JSON.stringify({ version: 1, ...tag });
}

export function readTag(pane: Pane): PaneTag | null {
  return parseJson(tagSchema, pane.tag);
}

export function paneOfLaunch(panes: Pane[], launchId: string): Pane | undefined {
  // Every poll asks this for every session, so only a tag that can match is parsed.
  return panes.find((pane) => pane.tag?.includes(launchId) && readTag(pane)?.launchId === launchId);
}
