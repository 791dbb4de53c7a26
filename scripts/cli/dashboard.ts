import { UserError } from '../../services/user-error.js';
import type { CommonOptions } from './command.js';
import { connect } from './daemon-client.js';
import { present } from './terminal.js';

/** The token goes in the fragment, which a browser never sends, so no log can hold it. */
export async function dashboard(options: CommonOptions): Promise<void> {
  const daemon = await connect(options);
  const link = new URL(daemon.url);
  link.hash = new URLSearchParams({ token: await daemon.token() }).toString();
  const page = await fetch(daemon.url, { method: 'HEAD' }).catch(() => null);
  if (page?.status === 401) {
    throw new UserError(
      `The daemon listens beyond this machine, where even the page needs a token that a browser cannot send. Set mcp_http.listen to 127.0.0.1:${link.port}, and reach it through an SSH tunnel or a gateway.`,
    );
  }
  present(options, { url: link.href }, ({ url }) => [url]);
  if (!options.json && process.stdout.isTTY) {
    console.error('Open it in a browser. It holds the token: treat it like a password.');
  }
}
