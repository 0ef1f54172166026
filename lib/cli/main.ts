#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { lmdbVersion } from '../index.js';
import { CliError, type Command, Exit, OPTIONS, type Options } from './command.js';
import { dump } from './dump.js';
import { backup, dbs, readers, stat } from './inspect.js';
import { load } from './load.js';
import { escapeControls, print } from './output.js';
import { get, scan } from './query.js';

const COMMANDS = new Map<string, Command>(
  Object.entries({ stat, dbs, get, scan, readers, backup, dump, load }),
);

function columns(rows: readonly (readonly [string, string])[]): string {
  return rows.map(([left, right]) => `  ${left.padEnd(21)} ${right}\n`).join('');
}

function overview(): string {
  return (
    'Usage: lmview COMMAND PATH [options]\n\n' +
    'Looks into an LMDB database: a folder, or a single file. Only load writes to it.\n\n' +
    columns([...COMMANDS].map(([name, { usage, summary }]) => [`${name} ${usage}`, summary])) +
    '\n"lmview COMMAND --help" shows its options.\n' +
    'Exit codes: 0 done, 1 failed, 2 wrong usage, 3 key not found.\n'
  );
}

function help(name: string, { usage, summary, options }: Command): string {
  const rows = options.map((option): [string, string] => {
    const schema = OPTIONS[option];
    return [`--${option}${'value' in schema ? ` ${schema.value}` : ''}`, schema.help];
  });
  return `Usage: lmview ${name} ${usage} [options]\n\n${summary}.\n\n${columns(rows)}`;
}

function version(): string {
  const manifest = readFileSync(join(__dirname, '../../package.json'), 'utf8');
  return `lmview ${(JSON.parse(manifest) as { version: string }).version}, ${lmdbVersion().text}\n`;
}

function parse(
  command: Command,
  args: string[],
): { values: Options & { help?: boolean }; positionals: string[] } {
  const options = Object.fromEntries(
    command.options.map((name) => [name, { type: OPTIONS[name].type }]),
  );
  try {
    return parseArgs({
      args,
      options: { ...options, help: { type: 'boolean', short: 'h' } },
      allowPositionals: true,
    });
  } catch (error) {
    throw new CliError((error as Error).message.replaceAll('\n', ' '));
  }
}

async function run([name, ...args]: (string | undefined)[]): Promise<void> {
  if (name === '--help' || name === '-h' || name === 'help') return print(overview());
  if (name === '--version') return print(version());
  const command = COMMANDS.get(name ?? '');
  if (name === undefined || !command) {
    const problem =
      name === undefined ? 'Name a command' : `There is no command ${JSON.stringify(name)}`;
    throw new CliError(
      `${problem}. The commands are ${[...COMMANDS.keys()].join(', ')}; see --help.`,
    );
  }
  const { values, positionals } = parse(command, args as string[]);
  if (values.help) return print(help(name, command));
  const slots = command.usage.split(' ');
  const required = slots.filter((slot) => !slot.startsWith('['));
  if (positionals.length < required.length || positionals.length > slots.length) {
    throw new CliError(`Usage: lmview ${name} ${command.usage} [options]`);
  }
  return command.run(positionals, values);
}

run(process.argv.slice(2)).catch((error: Error & { code?: string }) => {
  // The reader has all that it wants, as with `| head`.
  if (error.code === 'EPIPE') return;
  const code = error.code && !error.message.includes(error.code) ? ` (${error.code})` : '';
  process.stderr.write(`lmview: ${escapeControls(error.message)}${code}\n`);
  process.exitCode = error instanceof CliError ? error.exitCode : Exit.Failed;
});
