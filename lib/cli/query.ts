// Commands that show records.
import type { Bounds, Bytes, Entry, ReadTxn } from '../index.js';
import {
  chosenName,
  CliError,
  type Command,
  Exit,
  openRaw,
  type Options,
  type RawDatabase,
  withReadOnly,
} from './command.js';
import { Display } from './display.js';
import { escapeBytes, print, printAll } from './output.js';

const DISPLAY_OPTIONS = ['db', 'format', 'key-format', 'proto', 'type', 'no-lock'] as const;

function withDisplay(
  path: string,
  options: Options,
  work: (txn: ReadTxn, db: RawDatabase, display: Display) => Promise<void>,
): Promise<void> {
  return withReadOnly(path, options, (env) => {
    const db = openRaw(env, chosenName(env, options));
    // Closing the env ends it.
    const txn = env.beginRead();
    const [firstKey] = txn.keys(db, { limit: 1 });
    if (!firstKey && db.name === null && env.databases().length > 0) {
      process.stderr.write(
        'lmview: The root holds only named databases. "lmview dbs" lists them for --db.\n',
      );
    }
    return work(txn, db, new Display(db, firstKey, options));
  });
}

function* lines(
  entries: Iterable<Entry<Bytes, Bytes>>,
  show: (entry: Entry<Bytes, Bytes>) => string,
): Generator<string> {
  for (const entry of entries) {
    let line;
    try {
      line = show(entry);
    } catch (error) {
      throw new CliError(
        `At key ${escapeBytes(entry.key.copy())}: ${(error as Error).message}`,
        Exit.Failed,
      );
    }
    yield line;
  }
}

export const get: Command = {
  usage: 'PATH KEY',
  summary: 'Show the value of a key, or each of its duplicates',
  options: DISPLAY_OPTIONS,
  run: ([path, given], options) =>
    withDisplay(path, options, (txn, db, display) => {
      const key = display.parseKey(given);
      const value = txn.get(db, key);
      if (!value) throw new CliError(`There is no key ${JSON.stringify(given)}.`, Exit.KeyNotFound);
      const exact = display.format === 'text' && display.showsBytes && !db.flags.dupSort;
      if (exact && !process.stdout.isTTY) return print(value.copy());
      const entries = txn.range(db, { gte: key, lte: key });
      return printAll(
        lines(entries, (entry) =>
          display.line(display.format === 'json' ? entry.key : undefined, entry.value),
        ),
      );
    }),
};

export const scan: Command = {
  usage: 'PATH',
  summary: 'Show the entries within bounds, one a line',
  options: [...DISPLAY_OPTIONS, 'gt', 'gte', 'lt', 'lte', 'prefix', 'reverse', 'limit', 'keys'],
  run: ([path], options) =>
    withDisplay(path, options, (txn, db, display) => {
      const bounds: Bounds<Buffer> = { reverse: options.reverse };
      for (const name of ['gt', 'gte', 'lt', 'lte', 'prefix'] as const) {
        if (options[name] !== undefined) bounds[name] = display.parseKey(options[name]);
      }
      if (options.limit !== undefined) {
        if (!/^\d{1,15}$/.test(options.limit)) throw new CliError('--limit takes a whole number.');
        bounds.limit = Number(options.limit);
      }
      const entries = txn.range(db, bounds);
      return printAll(
        lines(entries, ({ key, value }) => display.line(key, options.keys ? undefined : value)),
      );
    }),
};
