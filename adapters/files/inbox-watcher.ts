import { watch } from 'chokidar';

export interface InboxChange {
  /** The entry that changed. `null` when any may have. */
  name: string | null;
  /**
   * `moved`: the name appeared or went. `written`: the file changed in place. A file made in place
   * is `moved` and then `written`; one renamed or linked into the folder is only `moved`.
   */
  how: 'moved' | 'written';
}

/** Best effort: a rescan finds what it misses. */
export interface InboxWatcher {
  /**
   * Watches the entries of one folder, at the cost of one watch however many there are. Reports a
   * change with no name once the watch is in place. Returns the function that stops it.
   */
  watch(
    folder: string,
    onChange: (change: InboxChange) => void,
    onError: (error: Error) => void,
  ): () => void;
}

export function createInboxWatcher(): InboxWatcher {
  return {
    watch(folder, onChange, onError) {
      const anything = (): void => onChange({ name: null, how: 'moved' });
      // Only raw events tell a move from a write. `awaitWriteFinish` cannot, so it would delay a
      // file that was moved in whole. The entries are ignored, so that chokidar does not stat and
      // watch each one.
      const watcher = watch(folder, {
        depth: 0,
        ignoreInitial: true,
        ignored: (path) => path.startsWith(`${folder}/`),
      })
        .on('raw', (event, name) => {
          if (!name || name.includes('/')) anything();
          else onChange({ name, how: event === 'rename' ? 'moved' : 'written' });
        })
        .on('ready', anything)
        .on('addDir', anything)
        .on('unlinkDir', anything)
        .on('error', (error) => onError(error as Error));
      return () => void watcher.close().catch(onError);
    },
  };
}
