import type { Processes } from '../../adapters/processes/processes.js';
import { afterSettling, afterVetting, bursts, deadlineOf, nextDeadline } from './admission-rule.js';
import type { Inbox, InboxFile } from './inbox.js';
import type { Quarantine } from './quarantine.js';

interface Dependencies {
  processes: Processes;
  quarantine: Quarantine;
  now: () => number;
}

/** Looks up what the admission rule needs to know, and applies it. Resolves to its next deadline. */
export async function admit(inboxes: readonly Inbox[], deps: Dependencies): Promise<number> {
  await settle(inboxes, deps);
  for (const inbox of inboxes) if (inbox.pending.size > 0) await vet(inbox, deps);
  return nextDeadline(pendingIn(inboxes));
}

function pendingIn(inboxes: readonly Inbox[]): InboxFile[] {
  return inboxes.flatMap(({ pending }) => [...pending]);
}

async function settle(inboxes: readonly Inbox[], { processes, now }: Dependencies): Promise<void> {
  const apply = (isDue: (file: InboxFile) => boolean, open = new Set<string>()): void => {
    for (const inbox of inboxes) {
      for (const file of inbox.inStage('settling').filter(isDue)) {
        inbox.update(file, afterSettling(file, open.has(file.path), now()));
      }
    }
  };
  apply(({ whole }) => whole);
  const due = bursts(pendingIn(inboxes)).flatMap(({ dueAt, files }) =>
    dueAt <= now() ? files : [],
  );
  if (due.length === 0) return;
  const open = await processes.openForWriting(due.map(({ path }) => path));
  const dueFiles = new Set(due);
  apply((file) => dueFiles.has(file), open);
}

/** One run of git answers for all the files of an inbox. */
async function vet(inbox: Inbox, { quarantine, now }: Dependencies): Promise<void> {
  const [files, at] = [inbox.inStage('vetting'), now()];
  if (!files.some((file) => deadlineOf(file) <= at)) return;
  const { path } = inbox.project;
  const tracking = await quarantine.tracking(path);
  for (const file of files) {
    const mayRun =
      (tracking.kind === 'known' && !tracking.names.has(file.fileName)) ||
      (file.digest !== null && (await quarantine.isReleased(path, file.id, file.digest)));
    inbox.update(file, afterVetting(tracking, mayRun, at));
  }
}
