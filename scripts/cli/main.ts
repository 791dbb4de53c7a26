#!/usr/bin/env node
import { exitCodeOf, report } from './exit.js';
import { createProgram, withDefaultCommand } from './program.js';

// A reader that has seen enough, such as `head`, is no fault. The daemon's logger has its own rule.
const args = withDefaultCommand(process.argv.slice(2));
const program = createProgram().hook('preAction', (_, command) => {
  if (['run', 'demo'].includes(command.name())) return;
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') report(error);
    process.exit(error.code === 'EPIPE' ? process.exitCode : exitCodeOf(error));
  });
});

try {
  await program.parseAsync(args, { from: 'user' });
} catch (error) {
  report(error);
  process.exit(exitCodeOf(error));
}
