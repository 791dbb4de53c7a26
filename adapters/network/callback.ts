import { once } from 'node:events';
import { connect } from 'node:net';
import { PATIENT, postJson, unreachable, type HttpAnswer } from './http-post.js';

/** The operator's HTTP endpoint. Both methods reject, naming only its host, when it is not there. */
export interface Callback {
  /** Not idempotent. Resolves with whatever it answers. */
  post(url: string, token: string | null, event: object, signal: AbortSignal): Promise<HttpAnswer>;
  /** Opens a connection and sends nothing. */
  knock(url: string, signal: AbortSignal): Promise<void>;
}

export function createCallback(): Callback {
  return {
    post(url, token, event, signal) {
      const headers = token === null ? undefined : { authorization: `Bearer ${token}` };
      return postJson(new URL(url), event, { headers, signal });
    },

    async knock(address, signal) {
      const url = new URL(address);
      const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));
      const socket = connect({ ...PATIENT, host: url.hostname.replace(/^\[|\]$/g, ''), port });
      try {
        await once(socket, 'connect', { signal });
      } catch (error) {
        throw unreachable(url, error);
      } finally {
        socket.destroy();
      }
    },
  };
}
