import { writeLaunchSettings } from '../../../services/claude/launch-settings.js';
import { conversationWith, launchWith, smallRig } from '../claude/small-rig.js';

/** Puts each file in place. A value that is not text is written as JSON. */
export function putAll({ files }, contents: Record<string, unknown>) {
  for (const [path, content] of Object.entries(contents)) {
    const isText = typeof content === 'string' || Buffer.isBuffer(content);
    files.put(path, isText ? content : JSON.stringify(content));
  }
}

export function rigWith(contents: Record<string, unknown>, config = {}) {
  const adapters = smallRig(config);
  for (const folder of ['/a', '/b', '/state/s', '/src/api']) adapters.files.putFolder(folder);
  putAll(adapters, contents);
  return adapters;
}

/** The files that a launch in /src/api is given, by their flags. */
export async function launchOn(adapters, account: string) {
  const place = { session: 's', launch: launchWith({ account }), conversation: conversationWith() };
  const { flags: args } = await writeLaunchSettings(adapters, place, '/state/s');
  const loaded = (flag: string) =>
    args.includes(flag) ? JSON.parse(adapters.files.get(args[args.indexOf(flag) + 1])) : null;
  return { settings: loaded('--settings'), servers: loaded('--mcp-config')?.mcpServers };
}
