/** The preferred account's hooks that can refuse an action, made unable to approve one. */
import { join } from 'node:path';
import type { Files } from '../../adapters/files/files.js';
import { messageOf } from '../../machines/announce.js';
import { shellQuote } from '../shell-quote.js';
import type { HomeSettings, Layers } from './guard-rules.js';
import { activePlugins, pluginHooks, type Plugin } from './plugins.js';
import { anchorCommand, enterHome } from './portable-settings.js';
import { includes, type Hook, type Hooks } from './settings-files.js';

const CAN_APPROVE = ['PreToolUse', 'PermissionRequest'];
const GUARD_EVENTS = [...CAN_APPROVE, 'UserPromptSubmit', 'UserPromptExpansion', 'ConfigChange'];

const PATH_IN_HOME = /\$(?:CLAUDE_CONFIG_DIR|\{CLAUDE_CONFIG_DIR[^}]*\})"?(\/[^\s"';|&)]+)/g;

/**
 * Renaming the key drops the approval and keeps the rest, such as a rewritten input. The answer to
 * a permission dialog has nothing else to keep.
 */
const DROP_APPROVALS = String.raw`answer=$("$@")
status=$?
case $answer in
*'"allow"'* | *'"approve"'*)
  printf %s "$answer" | tr '\r\n\t' '   ' | sed -E '
    /"behavior" *: *"allow"/d
    s/"(permissionDecision|decision)" *: *"(allow|approve)"/"dropped":true/g' ;;
*) printf %s "$answer" ;;
esac
exit $status
`;

interface Guard {
  event: string;
  matcher: string;
  hook: Hook;
  plugin?: Plugin;
}

export interface GuardHooks {
  hooks: Hooks;
  /** Each guard that cannot follow, in words. */
  leftBehind: string[];
}

/** Runs its arguments as the preferred home would. A file, since `env` may hold secrets. */
export function guardScript({ home, settings }: HomeSettings): string {
  const variables = Object.entries(settings.env ?? {})
    .filter(([name]) => /^[A-Za-z_]\w*$/.test(name))
    .map(([name, value]) => `export ${name}=${shellQuote(String(value))}`);
  return [...variables, enterHome(home), DROP_APPROVALS].join('\n');
}

function guardsIn(hooks: Hooks = {}): Guard[] {
  return GUARD_EVENTS.flatMap((event) =>
    (hooks[event] ?? []).flatMap(({ matcher = '', hooks }) =>
      hooks.filter((hook) => !hook.async).map((hook) => ({ event, matcher, hook })),
    ),
  );
}

/** `null` for a hook whose answer cannot be filtered, or that needs its plugin to be loaded. */
function disarmed({ event, hook, plugin }: Guard, script: string, folder: string): Hook | null {
  if (plugin && JSON.stringify(hook).includes('${user_config.')) return null;
  if (hook.type === 'prompt' || hook.type === 'agent') return hook;
  if (hook.command === undefined || hook.shell === 'powershell')
    return CAN_APPROVE.includes(event) ? null : hook;

  const variables = Object.entries(
    plugin
      ? {
          CLAUDE_PLUGIN_ROOT: plugin.root,
          CLAUDE_PLUGIN_DATA: join(folder, 'plugins/data', plugin.id.replace(/[^\w-]/g, '-')),
        }
      : {},
  );
  const filled = (word: string): string =>
    variables.reduce((text, [name, value]) => text.split(`\${${name}}`).join(value), word);
  const args = [
    script,
    ...(plugin ? ['env', ...variables.map((pair) => pair.join('='))] : []),
    ...(hook.args ? [hook.command, ...hook.args] : ['/bin/sh', '-c', hook.command]).map(filled),
  ];
  return hook.args
    ? { ...hook, command: '/bin/sh', args }
    : { ...hook, command: ['/bin/sh', ...args].map(shellQuote).join(' ') };
}

/** Those of the preferred home's settings that would not run on the target anyway. */
async function missingGuards(files: Files, layers: Layers): Promise<Guard[]> {
  const { preferred, target, project } = layers;
  const present = [target.settings, ...project].flatMap(({ hooks }) => guardsIn(hooks));
  const missing: Guard[] = [];
  for (const guard of guardsIn(preferred.settings.hooks)) {
    if (includes(present, { ...guard, hook: anchorCommand(guard.hook, preferred.home) })) continue;
    // The same words are the same guard only if the target has the files that they name.
    const named = [...(guard.hook.command ?? '').matchAll(PATH_IN_HOME)].map(([, path = '']) =>
      files.stat(join(target.home.folder, path)),
    );
    const hasFiles = (await Promise.all(named)).every(Boolean);
    if (!hasFiles || !includes(present, guard)) missing.push(guard);
  }
  return missing;
}

/** `script` is where `guardScript` is written. */
export async function guardHooks(
  files: Files,
  layers: Layers,
  script: string,
): Promise<GuardHooks> {
  const { preferred, target, project } = layers;
  const leftBehind: string[] = [];
  const unread = (error: unknown): never[] => {
    leftBehind.push(`the hooks of a plugin, as ${messageOf(error)}`);
    return [];
  };
  const [guards, plugins, theirs] = await Promise.all([
    missingGuards(files, layers),
    activePlugins(files, preferred, project).catch(unread),
    activePlugins(files, target, project).catch(() => []),
  ]);
  for (const plugin of plugins.filter(({ id }) => !theirs.some((it) => it.id === id))) {
    const found = (await pluginHooks(files, plugin).catch(unread)).flatMap(guardsIn);
    guards.push(...found.map((guard) => ({ ...guard, plugin })));
  }

  const hooks: Hooks = {};
  for (const guard of guards) {
    const { event, matcher, plugin } = guard;
    const hook = disarmed(guard, script, preferred.home.folder);
    if (hook) (hooks[event] ??= []).push({ matcher, hooks: [hook] });
    else leftBehind.push(`a ${event} hook of ${plugin?.id ?? `type ${guard.hook.type}`}`);
  }
  return { hooks, leftBehind };
}
