import { allPids, argumentsOf, readStat } from '../../../adapters/linux/procfs.js';

interface ClaudeProcess {
  pid: number;
  parent: number;
  conversation: string;
}

function claudeAt(pid: number, root: string): ClaudeProcess[] {
  const args = argumentsOf(pid);
  const conversation = args.find((_, at) => /^--(resume|session-id)$/.test(args[at - 1] ?? ''));
  if (!conversation || !args.some((arg) => arg.includes(root))) return [];
  const stat = readStat(pid);
  return stat ? [{ pid, parent: stat.parent, conversation }] : [];
}

/** The conversations that run in two processes now, of those whose command names `root`. */
export function doubledConversations(root: string): string[] {
  const seen = allPids().flatMap((pid) => claudeAt(pid, root));
  // A scan takes time, so each is read again. A child has its parent's command until it execs.
  const running = seen
    .flatMap(({ pid }) => claudeAt(pid, root))
    .filter(({ parent }) => !seen.some(({ pid }) => pid === parent))
    .map(({ conversation }) => conversation);
  return running.filter((conversation, at) => running.indexOf(conversation) !== at);
}
