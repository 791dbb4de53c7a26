#!/usr/bin/env node
import { exitCodeOf, report } from './exit.js';
import { createProgram, withDefaultCommand } from './program.js';

const args = withDefaultCommand(process.argv.slice(2));
const program = createProgram().hook('preAction', (_, command) => {
  // These two must outlive their reader. For the rest, one that has seen enough is no fault.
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
