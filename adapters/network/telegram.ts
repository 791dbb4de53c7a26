import { z } from 'zod';
import { postJson } from './http-post.js';

export interface Bot {
  apiUrl: string;
  token: string;
}

export interface TelegramAnswer {
  /** The Bot API's own `ok`. A 200 from something else, such as a portal page, is not. */
  ok: boolean;
  status: number;
  description: string | null;
  retryAfterMs: number | null;
  /** The chat's new id, when a group has become a supergroup. */
  migratedTo: number | null;
}

/** The Bot API: https://core.telegram.org/bots/api */
export interface Telegram {
  /** Rejects, naming only the host, when no answer comes. `sendMessage` is not idempotent. */
  call(
    bot: Bot,
    method: 'sendMessage' | 'getMe' | 'getChat',
    parameters: object,
    signal: AbortSignal,
  ): Promise<TelegramAnswer>;
}

const replySchema = z.object({
  ok: z.boolean(),
  description: z.string().optional(),
  parameters: z
    .object({ retry_after: z.number().optional(), migrate_to_chat_id: z.number().optional() })
    .optional(),
});

function parseReply(body: string): z.infer<typeof replySchema> {
  try {
    return replySchema.parse(JSON.parse(body));
  } catch {
    return { ok: false };
  }
}

export function createTelegram(): Telegram {
  return {
    async call({ apiUrl, token }, method, parameters, signal) {
      const url = new URL(apiUrl);
      url.pathname = `${url.pathname.replace(/\/+$/, '')}/bot${token}/${method}`;
      const answer = await postJson(url, parameters, { signal });
      const reply = parseReply(answer.body);
      const seconds = reply.parameters?.retry_after;
      return {
        ok: reply.ok,
        status: answer.status,
        description: reply.description ?? null,
        retryAfterMs: seconds === undefined ? answer.retryAfterMs : seconds * 1000,
        migratedTo: reply.parameters?.migrate_to_chat_id ?? null,
      };
    },
  };
}
