// Commands that show records.
import type { ReadTxn } from '../../index.js';
import {
  chosenName,
  CliError,
  type Command,
  Exit,
  openRaw,
  type Options,
  type RawDatabase,
  withReadOnly,
} from '../command.js';
import { Display } from './display.js';
import { print, printAll } from '../output.js';
import { SCHEMA_OPTIONS } from '../schema/schema.js';
import { BOUND_OPTIONS, boundsOf, showEach } from './entries.js';

const DISPLAY_OPTIONS = ['db', 'format', 'key-format', ...SCHEMA_OPTIONS, 'no-lock'] as const;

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
    return work(txn, db, new Display(txn, db, firstKey, options));
  });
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
        showEach(entries, (entry) =>
          display.line(display.format === 'json' ? entry.key : undefined, entry.value),
        ),
      );
    }),
};

export const scan: Command = {
  usage: 'PATH',
  summary: 'Show the entries within bounds, one a line',
  options: [...DISPLAY_OPTIONS, ...BOUND_OPTIONS, 'keys'],
  run: ([path], options) =>
    withDisplay(path, options, (txn, db, display) => {
      const entries = txn.range(
        db,
        boundsOf(options, display.keyKinds, (key, kinds) => display.parseKey(key, kinds)),
      );
      return printAll(
        showEach(entries, ({ key, value }) => display.line(key, options.keys ? undefined : value)),
      );
    }),
};
