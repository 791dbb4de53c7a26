import { readdirSync, readFileSync } from 'node:fs';

interface ClaudeProcess {
  pid: string;
  parent: string;
  conversation: string;
}

function claudeAt(pid: string, root: string): ClaudeProcess[] {
  try {
    const command = readFileSync(`/proc/${pid}/cmdline`, 'utf8');
    const conversation = /\0--(?:resume|session-id)\0([^\0]+)/.exec(command)?.[1];
    if (!conversation || !command.includes(root)) return [];
    const parent = /^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? '';
    return [{ pid, parent, conversation }];
  } catch {
    // It has just ended.
    return [];
  }
}

/** The conversations that run in two processes now, of those whose command names `root`. */
export function doubledConversations(root: string): string[] {
  const seen = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap((pid) => claudeAt(pid, root));
  // A scan takes time, so each is read again. A child has its parent's command until it execs.
  const running = seen
    .flatMap(({ pid }) => claudeAt(pid, root))
    .filter(({ parent }) => !seen.some(({ pid }) => pid === parent))
    .map(({ conversation }) => conversation);
  return running.filter((conversation, at) => running.indexOf(conversation) !== at);
}
