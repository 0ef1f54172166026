import { isUtf8 } from 'node:buffer';
import { type DatabaseFlags, type Env, type WriteTxn } from '../../index.js';
import {
  chosenName,
  CliError,
  type Command,
  Exit,
  openRaw,
  type Options,
  type RawDatabase,
} from '../command.js';
import { decodeField, FLAG_NAMES } from './dump-format.js';
import { forEachLine } from './lines.js';
import { decodeName } from '../../util/names.js';
import { Progress } from '../output.js';
import { openInput, withTarget } from '../target.js';

/** Facts about the file that was dumped, which do not bear on the data. */
const IGNORED = ['mapsize', 'mapaddr', 'maxreaders', 'db_pagesize'];
const ACCEPTED: Readonly<Record<string, readonly string[]>> = {
  VERSION: ['3', '2'],
  format: ['bytevalue', 'print'],
  type: ['btree'],
  HEADER: ['END'],
  ...Object.fromEntries(Object.keys(FLAG_NAMES).map((flag) => [flag, ['1', '0']])),
};

/** Takes a dump line by line. */
class Loader {
  /** The number of the line being read. */
  line = 1;
  private header = new Map<string, string>();
  private db: RawDatabase | undefined;
  private printable = false;
  private key: Buffer | undefined;
  private sections = 0;
  private skips = false;

  constructor(
    private readonly env: Env,
    private readonly txn: WriteTxn,
    private readonly options: Options,
    private readonly progress: Progress,
  ) {}

  /** Three characters for each byte of the largest value or key. */
  maxLength(): number {
    return this.key || this.skips ? 3 * 2 ** 30 + 2 : 4096;
  }

  take(line: Buffer): void {
    if (this.db) this.takeData(this.db, line);
    else this.takeHeader(line);
    this.line++;
  }

  finish(): void {
    if (this.db || this.header.size > 0)
      throw new Error('The dump ends without DATA=END: it is cut short.');
    if (this.sections === 0) throw new Error('The input is empty.');
  }

  private takeHeader(line: Buffer): void {
    const text = line.toString();
    if (text.trim() === '') return;
    if (text.includes('\r'))
      throw new Error('Lines end in CR alone. Save the dump with LF or CRLF.');
    const [, name = '', value = ''] = /^(\w+)=(.*)$/s.exec(text) ?? [];
    const accepted = Object.hasOwn(ACCEPTED, name) ? ACCEPTED[name] : undefined;
    if (name !== 'database' && !(isUtf8(line) && (accepted || IGNORED.includes(name)))) {
      throw new Error(
        `Expected a header line of mdb_dump in UTF-8, not ${JSON.stringify(text.slice(0, 40))}.`,
      );
    }
    // Spaces are data in a name and in the print format, so added ones cannot be taken off again.
    if (accepted && /\s$/.test(value))
      throw new Error('Spaces were added at the ends of lines. Dump it again.');
    if (accepted && !accepted.includes(value))
      throw new Error(`${name} must be ${accepted.join(' or ')}.`);
    this.header.set(name, name === 'database' ? decodeName(line.subarray(name.length + 1)) : value);
    if (name === 'HEADER') this.beginSection();
  }

  private beginSection(): void {
    const { header, options } = this;
    if (this.sections++ > 0 && options.db !== undefined) {
      throw new Error('The dump has several databases, and --db names one.');
    }
    const flags = {} as DatabaseFlags;
    for (const [name, flag] of Object.entries(FLAG_NAMES)) flags[flag] ||= header.get(name) === '1';
    this.printable = header.get('format') === 'print';
    const name = chosenName(this.env, options) ?? header.get('database');
    this.db = openRaw(this.env, name, { ...flags, create: true });
    // The file keeps its own indexes, so those of a dump by mdb_dump are of no use.
    this.skips =
      name !== undefined && name.startsWith('lmview.') && !this.env.databases().includes(name);
    this.header = new Map();
  }

  private takeData(db: RawDatabase, line: Buffer): void {
    if (line[0] !== 0x20 && line.toString('latin1', 0, 100).trimEnd() === 'DATA=END') {
      if (this.key) throw new Error('The last key has no value.');
      this.db = undefined;
      return;
    }
    if (this.skips) return;
    const bytes = decodeField(line, this.printable);
    if (!this.key) {
      this.txn.has(db, bytes); // Refuses a bad key on its own line.
      this.key = bytes;
      return;
    }
    const keep = this.options['no-overwrite'];
    this.txn.put(
      db,
      this.key,
      bytes,
      keep && !db.flags.dupSort ? { noOverwrite: true } : undefined,
    );
    this.key = undefined;
    this.progress.add();
  }
}

async function loadInto(
  env: Env,
  source: AsyncIterable<Buffer>,
  name: string,
  options: Options,
): Promise<void> {
  const txn = env.beginWrite();
  const progress = new Progress('Loaded');
  const loader = new Loader(env, txn, options, progress);
  const work = async (): Promise<void> => {
    try {
      await forEachLine(
        source,
        () => loader.maxLength(),
        (line) => loader.take(line),
      );
      loader.finish();
    } catch (error) {
      throw new CliError(
        `${name}, line ${loader.line}: ${(error as Error).message} Nothing was loaded.`,
        Exit.Failed,
      );
    }
    txn.commit();
  };
  await progress.during(work());
}

export const load: Command = {
  usage: 'PATH [FILE]',
  summary: "Store a dump in mdb_dump's format, from FILE or standard input, all or nothing",
  options: ['db', 'no-overwrite', 'no-subdir'],
  async run([path, file = '-'], options) {
    const { stream, name } = await openInput(file, 'a dump');
    return withTarget(path, options, (env) => loadInto(env, stream, name, options));
  },
};
