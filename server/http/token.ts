import { randomBytes } from 'node:crypto';
import { messageOf } from '../../machines/announce.js';
import { tokenFile } from '../../services/control/daemon-files.js';
import { UserError } from '../../services/user-error.js';
import type { Adapters } from '../../services/adapters.js';

/** From the environment, or else from the token file, which is made once. */
export async function loadToken({
  files,
  env,
  config,
}: Pick<Adapters, 'files' | 'env' | 'config'>): Promise<string> {
  const variable = config().mcp_http.bearer_token_env;
  const given = env[variable]?.trim();
  if (given) return sendable(given, `$${variable}`);

  const path = tokenFile(config().state_dir);
  const stored = async (): Promise<string> => {
    const old = (await files.read(path))?.toString().trim();
    if (old) return old;
    const token = randomBytes(32).toString('hex');
    await files.write(path, `${token}\n`, { mode: 0o600, durable: true });
    return token;
  };
  const token = await stored().catch((error: unknown) => {
    const message = `Cannot keep the token in ${path} (${messageOf(error)}). Fix that, or set $${variable}.`;
    throw new UserError(message, 'unavailable');
  });
  return sendable(token, path);
}

function sendable(token: string, origin: string): string {
  if (/^[\x20-\x7e]+$/.test(token)) return token;
  throw new UserError(
    `The token in ${origin} cannot be sent in an HTTP header. Use one line of printable ASCII.`,
  );
}
