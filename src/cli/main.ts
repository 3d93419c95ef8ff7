#!/usr/bin/env node
import { readArguments, USAGE } from './arguments.js';
import { CommandError, printable } from './command-error.js';

/** The commands are loaded late, so that help and mistakes need no compiler. */
async function run(): Promise<number> {
  const args = readArguments(process.argv.slice(2));
  if (!args) return (process.stdout.write(USAGE), 0);
  return args.command === 'flags'
    ? (await import('./flags-command.js')).listFlags(args)
    : (await import('./remove-command.js')).removeFlag(args);
}

function messageOf(error: Error): string {
  return error instanceof CommandError ? printable(error.message) : (error.stack ?? String(error));
}

// A reader such as `head` may leave early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  process.exitCode = await run();
} catch (error) {
  console.error(`flagscope: ${messageOf(error as Error)}`);
  process.exitCode = 2;
}
