export const NOW = Date.UTC(2026, 5, 10, 12);
export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const line = (record: object) => `${JSON.stringify(record)}\n`;

export const replyRecord = (id: string, at = NOW - MINUTE, message = {}) => ({
  parentUuid: null,
  message: { id, type: 'message', role: 'assistant', model: 'claude', content: [], ...message },
  type: 'assistant',
  timestamp: new Date(at).toISOString(),
});

export const reply = (id: string, at?: number, message?: object) =>
  line(replyRecord(id, at, message));
