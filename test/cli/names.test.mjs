import t from 'tap';
import { cli, run, STOCK_TOOLS, tempEnv, tempFolder } from '../support/index.mjs';

/** A name's bytes in Latin-1, and how `dbs` shows it, in the root's order. */
const NAMES = [
  ['caf', 'caf'],
  ['caf ', 'caf\\x20'],
  ['caf\\xe9', 'caf\\\\xe9'],
  ['caf\xc3\xa9', 'café'],
  ['caf\xe8', 'caf\\xe8'],
  ['caf\xe9', 'caf\\xe9'],
  ['caf\xef\xbf\xbd', 'caf\ufffd'],
  ['\x9b2J', '\\x9b2J'],
];
const section = (name, i) =>
  `VERSION=3\nformat=print\ndatabase=${name}\ntype=btree\nHEADER=END\n i\n ${i}\nDATA=END\n`;
const dumpOf = (names) => Buffer.from(names.map(section).join(''), 'latin1');
const input = dumpOf(NAMES.map(([name]) => name));
const dump = (...args) => cli(['dump', ...args], { encoding: 'buffer' }).stdout;
const namesIn = (bytes) => bytes.toString('latin1').match(/(?<=^database=).*/gm);

function load(input) {
  const path = tempFolder();
  t.equal(cli(['load', path], { input }).status, 0);
  return path;
}
const path = load(input);

t.test('dbs shows each name its own way, and --db takes it so', async (t) => {
  const rows = cli(['dbs', path]).stdout.trimEnd().split('\n').slice(1);
  t.strictSame(
    rows.map((row) => row.split(' ')[0]),
    NAMES.map(([, shown]) => shown),
  );
  NAMES.forEach(([, shown], i) => t.equal(cli(['get', path, 'i', '--db', shown]).stdout, `${i}`));
  t.strictSame(
    cli(['dbs', path, '--json'])
      .stdout.trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line).name),
    tempEnv(t, { readOnly: true }, path).databases(),
  );
  t.match(JSON.parse(cli(['stat', path, '--db', 'caf\\xe8', '--json']).stdout), {
    databases: NAMES.length,
    entries: 1,
  });
  t.strictSame(namesIn(dump(path, '--db', 'caf\\xe8')), ['caf\xe8']);
});

t.test('a dump has the exact bytes, and loads back', async (t) => {
  const dumped = dump(path);
  t.strictSame(namesIn(dumped), namesIn(input));
  t.strictSame(dump(load(dumped)), dumped);
});

t.test('stock mdb_load makes such names, and restores them', STOCK_TOOLS, async (t) => {
  for (const from of [input, dump(path)]) {
    const target = tempFolder();
    t.equal(run('mdb_load', [target], { input: from }).status, 0);
    t.strictSame(dump(target), dump(path));
  }
});

t.test('a name with NUL is dumped with a warning', async (t) => {
  const path = load(dumpOf(['a', 'a\0b']));
  t.match(cli(['dump', path]), { status: 0, stderr: /mdb_load would cut the name a\\x00b/ });
  t.strictSame(namesIn(dump(path)), ['a', 'a\0b']);
  t.equal(cli(['get', path, 'i', '--db', 'a\\x00b']).stdout, '1');
});
