import { join } from 'node:path';

export const QUEUE_FOLDER = '.agent-queue';
export const TRAYS = ['inbox', 'done', 'failed', 'archive'] as const;
export type Tray = (typeof TRAYS)[number];

/** Leaves room for the longest suffix within a file name's 255 bytes. */
export const MAX_ID_BYTES = 230;

const SUFFIXES = {
  task: '.md',
  dispatched: '.md.dispatched',
  marker: '.md.dispatch-meta',
  result: '.result.json',
} as const;
export type Role = keyof typeof SUFFIXES;

export function trayPath(directory: string, tray: Tray): string {
  return join(directory, QUEUE_FOLDER, tray);
}

export function pathOf(directory: string, tray: Tray, id: string, role: Role = 'task'): string {
  return join(trayPath(directory, tray), id + SUFFIXES[role]);
}

/** The id in a file name of that role. `null` for any other file, editors' own included. */
export function idIn(name: string, role: Role = 'task'): string | null {
  const suffix = SUFFIXES[role];
  const ending = name.slice(-suffix.length);
  if ((role === 'task' ? ending.toLowerCase() : ending) !== suffix) return null;
  const id = name.slice(0, -suffix.length);
  return isTaskId(id) ? id : null;
}

/** Hidden files and Word's `~$` locks are not tasks, and an id never names another folder. */
export function isTaskId(id: string): boolean {
  return id !== '' && !/^(\.|~\$)|[/\0]/.test(id);
}

/** What an atomic write leaves behind when it is killed. */
export function isOwnTemporary(name: string): boolean {
  return /^\.[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\.tmp$/.test(name);
}

/** Ids hold no slash, so this is one key for each task. */
export function taskKey(project: string, id: string): string {
  return `${project}/${id}`;
}
