import type { InboxChange, InboxWatcher } from '../../adapters/files/inbox-watcher.js';
import type { Files } from '../../adapters/files/files.js';

export interface FakeInboxWatcher extends InboxWatcher {
  /** Reports a change to whoever watches `folder`. */
  emit(folder: string, change: InboxChange): void;
  /** The folders being watched. */
  folders(): string[];
}

/** Given `files`, it reports each change to them as a move, so that new tasks start at once. */
export function createFakeInboxWatcher(files?: Files): FakeInboxWatcher {
  const watches = new Set<{ folder: string; onChange: (change: InboxChange) => void }>();
  return {
    watch(folder, onChange) {
      const watch = { folder, onChange };
      watches.add(watch);
      const stop = files?.watch(folder, (name) => onChange({ name, how: 'moved' }));
      return () => {
        watches.delete(watch);
        stop?.();
      };
    },
    emit(folder, change) {
      for (const watch of watches) if (watch.folder === folder) watch.onChange(change);
    },
    folders: () => [...watches].map(({ folder }) => folder),
  };
}
