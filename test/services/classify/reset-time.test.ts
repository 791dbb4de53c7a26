import { describe, expect, it } from '@jest/globals';
import { parseResetTime } from '../../../services/classify/reset-time.js';
import { options } from './panes.js';

const utc = (time) => Date.parse(`${time}Z`);

describe('a reset time, read on Tuesday 9 June 2026 at 14:00 in Berlin', () => {
  it.each([
    ['resets 12am', '2026-06-09T22:00'],
    ['resets 12:05 P.M.', '2026-06-10T10:05'],
    ['resets at 17:45', '2026-06-09T15:45'],
    ['resets at midnight UTC', '2026-06-10T00:00'],
    ['resets tomorrow at noon', '2026-06-10T10:00'],
    ['resets 9pm tomorrow', '2026-06-10T19:00'],
    ['resets today at 9am', '2026-06-09T07:00'],
    ['resets Tue 9am', '2026-06-16T07:00'],
    ['resets Tuesday at 9pm', '2026-06-09T19:00'],
    ['resets on Saturday', '2026-06-12T22:00'],
    ['resets Thu, Jun 11, 8:30am', '2026-06-11T06:30'],
    ['resets Sun Sep 6 at 1pm', '2026-09-06T11:00'],
    ['resets Jul 1 11pm', '2026-07-01T21:00'],
    ['resets Jul 11 1pm', '2026-07-11T11:00'],
    ['resets Jul 2\n1pm', '2026-07-02T11:00'],
    ['resets June 20, 20:00', '2026-06-20T18:00'],
    ['resets 12 June 2026, 09:00', '2026-06-12T07:00'],
    ['resets 3pm on August 1st', '2026-08-01T13:00'],
    ['resets Jan 3, 2027, 7am', '2027-01-03T06:00'],
    ['resets Jun 8, 7am', '2026-06-08T05:00'],
    ['resets 2026-06-10T01:30Z', '2026-06-10T01:30'],
    ['resets in 45m', '2026-06-09T12:45'],
    ['resets in 1d 2h', '2026-06-10T14:00'],
    ['resets in about an hour', '2026-06-09T13:00'],
    ['resets in 3 hours and 5 minutes. Sorry.', '2026-06-09T15:05'],
    ['resets in 2h so wait', '2026-06-09T14:00'],
    ['resets 9am (America/Argentina/Buenos_Aires)', '2026-06-09T12:00'],
    ['resets 9am (America/Port-au-Prince)', '2026-06-09T13:00'],
    ['resets 5pm Europe/London or upgrade', '2026-06-09T16:00'],
    ['resets 9am PT', '2026-06-09T16:00'],
    ['resets 9am (EST)', '2026-06-09T14:00'],
    ['resets 11pm JST\nRun /upgrade', '2026-06-09T14:00'],
    ['resets 8pm (UTC+5:30)', '2026-06-09T14:30'],
    ['resets 8pm GMT-3', '2026-06-09T23:00'],
    ['resets 8pm (Etc/GMT-3)', '2026-06-09T17:00'],
    ['resets 20:00 +0100', '2026-06-09T19:00'],
    ['resets 8pm (Mars/Olympus)', '2026-06-09T18:00'],
    ['resets 8pm - 2 hours from now', '2026-06-09T18:00'],
    ['resets 8pm\nSee the docs', '2026-06-09T18:00'],
    ['resets 8pm\nMonthly plans renew separately', '2026-06-09T18:00'],
    ['ask for a reset · your limit resets 8pm', '2026-06-09T18:00'],
  ])('"%s" is %s UTC', (text, time) => {
    expect(parseResetTime(text, options)).toEqual({ at: utc(time), isExact: false });
  });

  it.each([
    'limit reached|1781017243',
    'resets at 1781017243000',
    '{"resets_at":1781017243}',
    'resets 2026-06-09T15:00:43Z',
    'resets at 2026-06-09T17:00:43.000+02:00',
    'resets 2026-06-09 17:00:43',
  ])('"%s" is exact', (text) => {
    expect(parseResetTime(text, options)).toEqual({ at: 1781017243000, isExact: true });
  });

  it.each([
    'resets soon',
    'resets monthly',
    'resets 25:00',
    'resets 13pm',
    'resets Feb 30, 1pm',
    'resets in 99999999999 days',
    'retrying in 30s',
    'done 1:44 AM',
  ])('"%s" gives none', (text) => expect(parseResetTime(text, options)).toBeNull());

  it('is in UTC when the local zone is unknown', () => {
    const reset = parseResetTime('resets 5pm', { ...options, zone: 'Nowhere' });
    expect(reset.at).toBe(utc('2026-06-09T17:00'));
  });
});

describe('a reset time near an edge', () => {
  // prettier-ignore
  it.each([
    ['has just passed', '2026-06-09T15:02', 'weekly limit resets 5pm', '2026-06-09T15:00'],
    ['has just passed, before midnight', '2026-06-09T22:01', 'resets 11:59pm', '2026-06-09T21:59'],
    ['of a five-hour window passed hours ago', '2026-06-09T18:00', 'session limit resets 5pm', '2026-06-09T15:00'],
    ['of a weekly window is nearly a day away', '2026-06-09T15:30', 'weekly limit resets 5pm', '2026-06-10T15:00'],
    ['is in the next year', '2026-12-30T12:00', 'resets Jan 4, 9am', '2027-01-04T08:00'],
    ['passed in the last year', '2026-12-31T23:02', 'resets Dec 31, 11:59pm', '2026-12-31T22:59'],
    ['is on a leap day', '2028-02-25T12:00', 'resets Feb 29, 9am', '2028-02-29T08:00'],
    ['is after the clocks go forward', '2026-03-28T23:00', 'resets 4am', '2026-03-29T02:00'],
    ['is in the hour that they skip', '2026-03-28T23:00', 'resets 2:30am', '2026-03-29T01:30'],
    ['comes twice, and both are ahead', '2026-10-24T23:00', 'resets 2:30am', '2026-10-25T00:30'],
    ['comes twice, and the first has passed', '2026-10-25T00:45', 'resets 2:30am', '2026-10-25T01:30'],
  ])('%s', (_, now, text, time) => {
    expect(parseResetTime(text, { ...options, at: utc(now) }).at).toBe(utc(time));
  });
});
