import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codec } from 'lmview';
import t from 'tap';
import { cli, hex, run, STOCK_TOOLS, tempEnv, tempFolder } from '../support/index.mjs';

const env = tempEnv(t);
const everyByte = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
env.writeSync((txn) => {
  const raw = (name, flags) => env.database(name, { key: codec.bytes, ...flags });
  txn.put(raw(null), 'own', 'root value');
  txn.put(raw('plain é'), everyByte, Buffer.alloc(3 << 19, everyByte));
  txn.put(raw('plain é'), 'empty', '');
  txn.put(raw('plain é'), 'DATA=END', ' padded\\ ');
  for (const value of ['02000000', '00010000'])
    txn.put(raw('dups', { integerDup: true, dupFixed: true }), 'k', hex(value));
  txn.put(raw('ints', { integerKey: true }), hex('01000000'), 'one');
  raw('nothing', { reverseKey: true });
});

/** Every database's flags and entries. */
function contents(t, path) {
  const opened = tempEnv(t, { readOnly: true }, path);
  return [null, ...opened.databases()].map((name) => {
    const db = opened.database(name, { key: codec.bytes });
    const entries = opened.read((txn) =>
      Array.from(txn.range(db), ({ key, value }) => [key.toJSON(), value.byteLength, value.hash()]),
    );
    return { name, flags: db.flags, entries };
  });
}

const original = contents(t, env.path);
const dump = cli(['dump', env.path]).stdout;
const printed = cli(['dump', env.path, '--print']).stdout;

function loaded(t, input, ...args) {
  const path = join(tempFolder(), 'new');
  t.match(cli(['load', path, ...args], { input }), { status: 0, stderr: /^$/ });
  return contents(t, path);
}

t.test('a dump loads back whole, however it was saved', async (t) => {
  const crlf = (text) => text.replaceAll('\n', '\r\n');
  const forms = [
    dump,
    printed,
    crlf(dump),
    crlf(printed),
    `\ufeff${dump}`,
    dump.trimEnd(),
    `${dump}\n\n`,
    dump.replace(/ $/gm, ''),
  ];
  forms.push(
    Buffer.from(`\ufeff${crlf(dump)}`, 'utf16le'),
    Buffer.from(`\ufeff${dump}`, 'utf16le').swap16(),
  );
  for (const form of forms) t.strictSame(loaded(t, form), original);
});

t.test('one database, from a file, under a new name', async (t) => {
  const file = join(tempFolder(), 'ints.txt');
  writeFileSync(file, cli(['dump', env.path, '--db', 'ints']).stdout);
  t.strictSame(loaded(t, '', file, '--db', 'renamed', '--no-subdir')[1], {
    ...original[2],
    name: 'renamed',
  });
});

t.test('stock tools read our dumps, and we read theirs', STOCK_TOOLS, async (t) => {
  for (const input of [dump, printed]) {
    const path = tempFolder();
    t.match(run('mdb_load', [path], { input }), { status: 0 });
    t.strictSame(contents(t, path), original);
  }
  t.strictSame(loaded(t, run('mdb_dump', ['-a', env.path]).stdout).slice(1), original.slice(1));
});

t.test('a failed load names the line and changes nothing', async (t) => {
  const good = 'VERSION=3\nformat=bytevalue\ndatabase=fresh\ntype=btree\nHEADER=END\n 61\n 62\n';
  const faults = [
    [`${good} 6g\n 62\nDATA=END\n`, /line 8: Expected two hex digits at column 2/],
    [`${good} 616\n 62\nDATA=END\n`, /line 8: .*column 4/],
    [`${good}63\n 62\nDATA=END\n`, /line 8: .*start with a space/],
    [`${good} \n 62\nDATA=END\n`, /line 8: Bad key/],
    [`${good} 63\nDATA=END\n`, /line 9: The last key has no value/],
    [good, /line 8: .*cut short/],
    [`${good}DATA=END\nVERSION=4\n`, /line 9: VERSION must be/],
    [`${good}DATA=END\ndupsrot=1\n`, /line 9: Expected a header line/],
    [`${good}DATA=END\nformat=print\nHEADER=END\n a\\z\n`, /line 11: .*backslash/],
    ['\0'.repeat(1 << 20), /line 1: The line is longer/],
    [good.replaceAll('\n', ' \n'), /line 1: Spaces were added/],
    [good.replaceAll('\n', '\r'), /line 1: Lines end in CR/],
    ['', /The input is empty/],
  ];
  const before = env.info().lastTxnId;
  for (const [input, stderr] of faults)
    t.match(cli(['load', env.path], { input }), { status: 1, stderr });
  t.match(cli(['load', env.path, '--db', 'dups'], { input: `${good}DATA=END\n` }), {
    status: 1,
    stderr: /line 5: .*do not match/,
  });
  t.equal(env.info().lastTxnId, before);

  const folder = tempFolder();
  for (const target of [folder, join(folder, 'a/b')])
    t.equal(cli(['load', target], { input: good }).status, 1);
  t.strictSame([existsSync(folder), readdirSync(folder)], [true, []]);
});

t.test('--no-overwrite keeps what is there', async (t) => {
  const target = tempEnv(t);
  const root = target.database(null, { value: codec.string });
  await root.put('a', 'old');
  const input = 'VERSION=3\nformat=print\nHEADER=END\n a\n new\n b\n x\\\\y\nDATA=END\n';
  t.equal(cli(['load', target.path, '--no-overwrite'], { input }).status, 0);
  t.strictSame([root.get('a'), root.get('b')], ['old', 'x\\y']);
});
