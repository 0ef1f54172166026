// Commands about a file as a whole.
import type { Env } from '../index.js';
import { chosenName, CliError, type Command, openRaw, withReadOnly } from './command.js';
import { escapeControls, escapeName, print, printAll, toJsonLine } from './output.js';

function describe(
  env: Env,
  name: string | null,
): { name: string | null; entries: number; flags: string[] } {
  const db = openRaw(env, name);
  const flags = Object.entries(db.flags).flatMap(([flag, set]) => (set ? [flag] : []));
  return { name, entries: env.read((txn) => txn.count(db)), flags };
}

function cell(value: unknown): string {
  return escapeControls(Array.isArray(value) ? value.join(',') : String(value));
}

/** As JSON Lines, or as columns under a heading. */
function printRows<Row>(
  rows: readonly Row[],
  columns: readonly (keyof Row & string)[],
  json = false,
): Promise<void> {
  if (json) return printAll(rows.map(toJsonLine));
  const lines = [columns, ...rows.map((row) => columns.map((column) => cell(row[column])))];
  const widths = columns.map((_, i) => Math.max(...lines.map((line) => line[i].length)));
  return printAll(
    lines.map(
      (line) =>
        `${line
          .map((text, i) => text.padEnd(widths[i]))
          .join('  ')
          .trimEnd()}\n`,
    ),
  );
}

export const stat: Command = {
  usage: 'PATH',
  summary: 'Show the size of the file and the shape of a database',
  options: ['db', 'json', 'no-lock'],
  run: ([path], options) =>
    withReadOnly(path, options, (env) => {
      const db = openRaw(env, chosenName(env, options));
      const { usedSize, lastPage, lastTxnId, maxReaders } = env.info();
      const { entries, flags } = describe(env, db.name);
      const tree = env.read((txn) => txn.stat(db));
      const databases = env.databases().length;
      const facts = {
        usedSize,
        lastPage,
        lastTxnId,
        maxReaders,
        databases,
        ...tree,
        entries,
        flags,
      };
      if (options.json) return print(toJsonLine(facts));
      return printAll(
        Object.entries(facts).map(
          ([name, value]) => `${name.padEnd(14)} ${cell(value) || 'none'}\n`,
        ),
      );
    }),
};

export const dbs: Command = {
  usage: 'PATH',
  summary: 'List the named databases',
  options: ['json', 'no-lock'],
  run: ([path], options) =>
    withReadOnly(path, options, (env) => {
      const rows = env
        .databases()
        .map((name) => ({ ...describe(env, name), name: options.json ? name : escapeName(name) }));
      return printRows(rows, ['name', 'entries', 'flags'], options.json);
    }),
};

export const readers: Command = {
  usage: 'PATH',
  summary: 'List the open snapshots of all processes',
  options: ['json'],
  run: ([path], options) =>
    withReadOnly(path, options, (env) => {
      const rows = env
        .readers()
        .map(({ pid, thread, txnId, lag }) => ({ pid, thread, txnId, lag }));
      return printRows(rows, ['pid', 'thread', 'txnId', 'lag'], options.json);
    }),
};

export const backup: Command = {
  usage: 'PATH TARGET',
  summary: 'Copy a snapshot to a new path, or with - to standard output',
  options: ['compact', 'no-lock'],
  run: ([path, target], options) =>
    withReadOnly(path, options, (env) => {
      if (target === '-' && process.stdout.isTTY) {
        throw new CliError('A backup is binary. Redirect it to a file or a pipe.');
      }
      return env.backup(target === '-' ? 1 : target, { compact: options.compact });
    }),
};
