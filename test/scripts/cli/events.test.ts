import { expect, it, jest } from '@jest/globals';
import { DaemonDownError } from '../../../scripts/cli/exit.js';

it('follows on when the daemon dies between the history and the stream', async () => {
  const dying = { call: async () => [], stream: () => Promise.reject(new DaemonDownError('gone')) };
  const connect = jest
    .fn<() => Promise<object>>()
    .mockResolvedValueOnce(dying)
    .mockRejectedValue(new Error('it looked again'));
  jest.unstable_mockModule('../../../scripts/cli/daemon-client.js', () => ({ connect }));
  const said = jest.spyOn(console, 'error').mockImplementation(() => undefined);
  const { events } = await import('../../../scripts/cli/events.js');

  await expect(events({ follow: true, json: true, limit: 1 })).rejects.toThrow('it looked again');
  expect(said.mock.calls).toEqual([[expect.stringContaining('Lost the daemon')]]);
});
