#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { lmdbVersion } from '../index.js';
import { CliError, type Command, Exit } from './command.js';
import { dump } from './dump/dump.js';
import { load } from './dump/load.js';
import { backup, dbs, readers, stat } from './inspect.js';
import { OPTIONS, type Options } from './options.js';
import { escapeControls, print } from './output.js';

/** Those that need a parser are loaded on demand, which halves the others' start-up. */
const COMMANDS = new Map<string, () => Command | Promise<Command>>(
  Object.entries({
    stat: () => stat,
    dbs: () => dbs,
    get: async () => (await import('./records/look.js')).get,
    scan: async () => (await import('./records/look.js')).scan,
    readers: () => readers,
    backup: () => backup,
    dump: () => dump,
    load: () => load,
    import: async () => (await import('./import/command.js')).importFile,
    query: async () => (await import('./query/command.js')).query,
    watch: async () => (await import('./query/watch.js')).watch,
    schema: async () => (await import('./schema/command.js')).schema,
    'index create': async () => (await import('./query/indexes.js')).create,
    'index drop': async () => (await import('./query/indexes.js')).drop,
    'index list': async () => (await import('./query/indexes.js')).list,
    'index verify': async () => (await import('./query/indexes.js')).verify,
  }),
);

function columns(rows: readonly (readonly [string, string])[]): string {
  return rows
    .map(
      ([left, right]) =>
        `  ${left.padEnd(Math.max(21, ...rows.map(([each]) => each.length)))} ${right}\n`,
    )
    .join('');
}

async function overview(): Promise<string> {
  const commands = await Promise.all(
    Array.from(COMMANDS, async ([name, find]) => ({ name, ...(await find()) })),
  );
  return (
    'Usage: lmview COMMAND PATH [options]\n\n' +
    'Fills, queries and looks into an LMDB database: a folder, or a single file.\n\n' +
    columns(commands.map(({ name, usage, summary }) => [`${name} ${usage}`, summary])) +
    '\n"lmview COMMAND --help" shows its options.\n' +
    'Exit codes: 0 done, 1 failed, 2 wrong usage, 3 key not found.\n'
  );
}

function help(name: string, { usage, summary, options, help: own }: Command): string {
  const rows = options.map((option): [string, string] => {
    const schema = OPTIONS[option];
    const short = 'short' in schema ? `-${schema.short}, ` : '';
    return [
      `${short}--${option}${'value' in schema ? ` ${schema.value}` : ''}`,
      own?.[option] ?? schema.help,
    ];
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
  const options = Object.fromEntries(command.options.map((name) => [name, OPTIONS[name]]));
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

async function run(words: readonly string[]): Promise<void> {
  const size = words[0] === 'index' ? 2 : 1;
  const name = words.length > 0 ? words.slice(0, size).join(' ') : undefined;
  const args = words.slice(size);
  if (/^(index )?(--help|-h|help)$/.test(name ?? '')) return print(await overview());
  if (name === '--version') return print(version());
  const command = await COMMANDS.get(name ?? '')?.();
  if (name === undefined || !command) {
    const problem =
      name === undefined ? 'Name a command' : `There is no command ${JSON.stringify(name)}`;
    throw new CliError(
      `${problem}. The commands are ${[...COMMANDS.keys()].join(', ')}; see --help.`,
    );
  }
  const { values, positionals } = parse(command, args);
  if (values.help) return print(help(name, command));
  const slots = command.usage.split(' ');
  const required = slots.filter((slot) => !slot.startsWith('['));
  if (positionals.length < required.length || positionals.length > slots.length) {
    throw new CliError(`Usage: lmview ${name} ${command.usage} [options]`);
  }
  return command.run(positionals, values);
}

run(process.argv.slice(2)).catch((error: Error & { code?: string }) => {
  // The reader has closed the pipe, as with `| head`.
  if (error.code === 'EPIPE') return;
  const code = error.code && !error.message.includes(error.code) ? ` (${error.code})` : '';
  process.stderr.write(`lmview: ${escapeControls(error.message)}${code}\n`);
  for (const line of error instanceof CliError ? error.details : [])
    process.stderr.write(`  ${escapeControls(line)}\n`);
  process.exitCode = error instanceof CliError ? error.exitCode : Exit.Failed;
});
