import type { Telegram, TelegramAnswer } from '../../adapters/network/telegram.js';
import type { Receipt } from '../../machines/sink/sink-types.js';
import type { Config } from '../config/config.js';
import { quote } from '../quote.js';
import {
  DELIVERED,
  receiptOfFailure,
  tokenFrom,
  type Destination,
  type Environment,
} from './destination.js';
import { phoneMessage } from './phone-message.js';

type Settings = Config['notifier']['telegram'];

function fixOf({ status, description, migratedTo }: TelegramAnswer, settings: Settings): string {
  if (migratedTo !== null) return `Set notifier.telegram.chat_id to "${migratedTo}".`;
  if (description === null) return 'Set notifier.telegram.api_url to the address of the Bot API.';
  if (status === 403) return 'Unblock the bot, or add it to the chat, and send it /start.';
  if (status === 400) return 'Check notifier.telegram.chat_id, and send the bot /start from there.';
  return `Set ${settings.token_env} to the token that @BotFather gave you, and restart the daemon.`;
}

export function telegramDestination(
  settings: Settings,
  env: Environment,
  telegram: Telegram,
): Destination {
  const { chat_id } = settings;

  async function call(
    method: Parameters<Telegram['call']>[1],
    parameters: object,
    signal: AbortSignal,
  ): Promise<Receipt> {
    const token = tokenFrom(env, settings.token_env);
    if (typeof token !== 'string') return token;
    const bot = { apiUrl: settings.api_url, token };
    const answer = await telegram.call(bot, method, parameters, signal);
    if (answer.ok) return DELIVERED;
    const reason = quote(answer.description ?? 'not a Bot API reply', token);
    const problem = `Telegram answered ${answer.status} (${reason})`;
    return receiptOfFailure(answer, problem, fixOf(answer, settings));
  }

  return {
    deliver(notice, now, signal) {
      const { heading, text } = phoneMessage(notice, now);
      // Entities in place of a `parse_mode`: no text is read as markup, so none needs escaping.
      const entities = [{ type: 'bold', offset: 0, length: heading.length }];
      const link_preview_options = { is_disabled: true };
      return call('sendMessage', { chat_id, text, entities, link_preview_options }, signal);
    },
    async check(signal) {
      const receipt = await call('getMe', {}, signal);
      return receipt.outcome === 'delivered' ? call('getChat', { chat_id }, signal) : receipt;
    },
    checked: `the token works, and the bot knows chat ${chat_id}`,
  };
}
