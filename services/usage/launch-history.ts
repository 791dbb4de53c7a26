import { Mutex } from 'async-mutex';
import type { Launch, UsageCache } from './usage-cache.js';

/** Which account each conversation ran on, and from when. */
export interface LaunchHistory {
  note(launch: Launch): Promise<void>;
  /** `undefined` before the conversation's first known launch. */
  accountAt(conversationId: string, at: number): string | undefined;
  /** Forgets the launches that cannot explain a reply after `since`. */
  expire(since: number, currentConversations: Set<string>): Promise<void>;
}

/** A session can sit idle for weeks and then go on, under the launch that it had. */
const IDLE_ALLOWANCE = 30 * 86_400_000;

export async function openLaunchHistory(
  cache: UsageCache,
  onError: (error: unknown) => void,
): Promise<LaunchHistory> {
  /** Each list is oldest first. */
  const byConversation = new Map<string, Launch[]>();
  const saving = new Mutex();

  function add(launch: Launch): void {
    const launches = [...(byConversation.get(launch.conversationId) ?? []), launch];
    byConversation.set(
      launch.conversationId,
      launches.sort((a, b) => a.at - b.at),
    );
  }

  const all = (): Launch[] => [...byConversation.values()].flat();

  /** In turn, so that an older list never lands on a newer one. */
  function save(): Promise<void> {
    return saving.runExclusive(() => cache.saveLaunches(all())).catch(onError);
  }

  (await cache.loadLaunches()).forEach(add);

  return {
    note(launch) {
      add(launch);
      return save();
    },
    accountAt: (conversationId, at) =>
      byConversation.get(conversationId)?.findLast((launch) => launch.at <= at)?.account,
    async expire(since, currentConversations) {
      const before = all().length;
      for (const [id, launches] of byConversation) {
        const needed = launches.filter((launch, index) => {
          const next = launches[index + 1];
          if (next) return next.at > since;
          return currentConversations.has(id) || launch.at > since - IDLE_ALLOWANCE;
        });
        if (needed.length > 0) byConversation.set(id, needed);
        else byConversation.delete(id);
      }
      if (all().length < before) await save();
    },
  };
}
