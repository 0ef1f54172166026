import type { Bytes, ReadTxn } from '../../index.js';
import {
  chosenName,
  CliError,
  type Command,
  Exit,
  openRaw,
  type RawDatabase,
  withReadOnly,
} from '../command.js';
import { encodeField, FLAG_NAMES } from './dump-format.js';
import { encodeName } from '../../util/names.js';
import { escapeName, printAll, Progress } from '../output.js';

const MIB = 1 << 20;

/** One character for each byte: the format has no escapes in a header. */
function nameLine(name: string): string {
  if (/[\r\n]/.test(name)) {
    throw new CliError(
      `The format cannot hold the name ${JSON.stringify(name)}. Use "lmview backup".`,
      Exit.Failed,
    );
  }
  if (name.includes('\0')) {
    process.stderr.write(
      `lmview: mdb_load would cut the name ${escapeName(name)} at its NUL. Use "lmview load".\n`,
    );
  }
  return `database=${encodeName(process.stdout.isTTY ? escapeName(name) : name).toString('latin1')}`;
}

function header(txn: ReadTxn, db: RawDatabase, printable: boolean, mapSize: number): string {
  const lines = [
    'VERSION=3',
    `format=${printable ? 'print' : 'bytevalue'}`,
    ...(db.name === null ? [] : [nameLine(db.name)]),
    'type=btree',
    `mapsize=${mapSize}`,
    ...Object.keys(FLAG_NAMES).flatMap((flag) =>
      flag !== 'duplicates' && db.flags[FLAG_NAMES[flag]] ? [`${flag}=1`] : [],
    ),
    `db_pagesize=${txn.stat(db).pageSize}`,
    'HEADER=END',
  ];
  return `${lines.join('\n')}\n`;
}

/** In pieces, because a large value's text would not fit in one string. */
function* field(bytes: Bytes, printable: boolean): Generator<string> {
  yield ' ';
  for (let at = 0; at < bytes.byteLength; at += MIB)
    yield encodeField(bytes.subarray(at, at + MIB).copy(), printable);
  yield '\n';
}

export const dump: Command = {
  usage: 'PATH',
  summary: "Write every database, or one, to standard output in mdb_dump's format",
  options: ['db', 'print', 'no-lock'],
  run: ([path], options) =>
    withReadOnly(path, options, async (env) => {
      const printable = options.print ?? false;
      // The root first: mdb_load takes a header without a name to continue the database before it.
      const names =
        options.db === undefined ? [null, ...env.databases()] : [chosenName(env, options)];
      const databases = names.map((name) => openRaw(env, name));
      const txn = env.beginRead();
      if (databases.length > 1 && txn.count(databases[0], { limit: 1 }) === 0) databases.shift();
      // mdb_load takes this as its cap, and may leave pages emptier than they are here.
      const mapSize = (Math.ceil(env.info().usedSize / MIB) * 4 + 16) * MIB;
      const progress = new Progress('Dumped', !process.stdout.isTTY);

      function* text(): Generator<string> {
        for (const db of databases) {
          yield header(txn, db, printable, mapSize);
          for (const { key, value } of txn.range(db)) {
            yield* field(key, printable);
            yield* field(value, printable);
            progress.add();
          }
          yield 'DATA=END\n';
        }
      }
      await progress.during(printAll(text(), 'latin1'));
    }),
};
