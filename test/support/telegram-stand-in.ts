import { startStandIn, type Answer, type StandIn } from './stand-in-server.js';

export const BOT_TOKEN = '123456:made-up-token';
export const CHAT_ID = '42';

export function telegramError(status: number, description: string, parameters?: object): Answer {
  return { status, body: { ok: false, error_code: status, description, parameters } };
}

export function floodControl(seconds: number): Answer {
  return telegramError(429, `Too Many Requests: retry after ${seconds}`, { retry_after: seconds });
}

/** The Bot API for one bot and one chat, with the documented limits on a message. */
export function startTelegramStandIn(): Promise<StandIn> {
  return startStandIn(({ path, body }) => {
    const [, bot, method] = path.split('/');
    const text = String(body.text ?? '');
    if (bot !== `bot${BOT_TOKEN}`) return telegramError(401, 'Unauthorized');
    if (!['getMe', 'getChat', 'sendMessage'].includes(method!)) {
      return telegramError(404, 'Not Found');
    }
    if (method !== 'getMe' && String(body.chat_id) !== CHAT_ID) {
      return telegramError(400, 'Bad Request: chat not found');
    }
    if (method === 'sendMessage' && (!text || text.length > 4096 || /\p{Surrogate}/u.test(text))) {
      return telegramError(400, 'Bad Request: message text is empty, too long or not UTF-8');
    }
    return { status: 200, body: { ok: true, result: {} } };
  });
}
