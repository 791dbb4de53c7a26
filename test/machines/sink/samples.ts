import { NOTICE_TYPES, type DatedNotice, type NoticeType } from '../../../machines/notice.js';
import type { SinkSettings } from '../../../machines/sink/sink-types.js';
import { START } from '../paths/start-actor.js';

export function settingsOf(changes: Partial<SinkSettings> = {}): SinkSettings {
  return { name: 'telegram', events: NOTICE_TYPES, timeoutMs: 10_000, retries: 1, ...changes };
}

export function noticeOf(type: NoticeType, fields: Partial<DatedNotice> = {}): DatedNotice {
  return { type, message: type, at: new Date(START).toISOString(), ...fields };
}

export function published(type: NoticeType, fields: Partial<DatedNotice> = {}) {
  return { type: 'notice.published' as const, notice: noticeOf(type, fields) };
}
