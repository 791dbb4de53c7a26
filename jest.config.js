export default {
  testEnvironment: 'node',
  roots: ['<rootDir>/test'],
  globalSetup: '<rootDir>/test/support/run-folder.js',
  testMatch: ['**/*.test.ts'],
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  transform: { '\\.ts$': '<rootDir>/test/support/transpile.js' },
  // Tests wait for conditions, so this only bounds a failure.
  testTimeout: 120_000,
  // End-to-end tests often wait, so four fill two cores. More only poll each other to a crawl.
  maxWorkers: 4,
  testSequencer: '<rootDir>/test/support/sequencer.js',
  // On a busy machine a worker needs more than the default half second to end.
  workerGracefulExitTimeout: 10_000,
};
