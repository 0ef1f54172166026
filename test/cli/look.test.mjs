import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { CitySchema } from '../../gen/city_pb.js';
import { cli, hex, LINUX, ROOT, run, tempEnv, tempFolder } from '../support/index.mjs';

const env = tempEnv(t);
const { path } = env;
const HOSTILE = '\x1b[2J\u009b\u202e\n';
env.writeSync((txn) => {
  const words = env.database('words', { key: codec.bytes });
  for (const [key, value] of [
    ['a', 'é'],
    ['ab', HOSTILE],
    ['b', 'x\\y'],
    [hex('ff'), hex('00fe')],
  ])
    txn.put(words, key, value);
  const ints = env.database('ints', {
    key: codec.uint32,
    value: codec.uint64,
    integerKey: true,
    integerDup: true,
  });
  for (const [key, value] of [
    [2, 7],
    [2, 300],
    [256, 1],
  ])
    txn.put(ints, key, value);
  const cities = env.database('cities', { key: codec.uint32, value: message(CitySchema) });
  txn.put(cities, 1, { name: 'München', population: 5 });
  txn.put(cities, 2, hex('1209'));
  const many = env.database(`many${HOSTILE.slice(0, 4)}`);
  for (let i = 0; i < 50_000; i++) txn.put(many, `key${i}`, 'value');
});

const out = (...args) => {
  const { status, stdout, stderr } = cli(args);
  return status === 0 ? stdout : `exit ${status}: ${stdout}${stderr}`;
};
const MAIN = `"${process.execPath}" "${join(ROOT, 'dist/cli/main.js')}"`;
const PROTO = ['--proto', join(ROOT, 'examples/cities/city.proto'), '--type', 'geo.City'];

t.test('stat, dbs and readers', async (t) => {
  t.match(JSON.parse(out('stat', path, '--db', 'ints', '--json')), {
    entries: 3,
    databases: 4,
    lastTxnId: 1,
    flags: ['dupSort', 'integerKey', 'integerDup'],
  });
  t.match(out('stat', join(path, 'data.mdb')), /^databases +4$/m);
  t.match(
    out('dbs', path),
    /^name +entries +flags\ncities +2\nints +3 +dupSort,integerKey,integerDup\nmany\\x1b\[2J +50000\n/,
  );
  const reader = env.beginRead();
  t.match(JSON.parse(out('readers', path, '--json')), {
    pid: process.pid,
    txnId: reader.id,
    lag: 0,
  });
  reader.end();
});

t.test('get', async (t) => {
  t.equal(out('get', path, 'ab', '--db', 'words'), HOSTILE, 'a pipe gets the exact bytes');
  t.equal(out('get', path, 'ff', '--db', 'words', '--format', 'hex'), '00fe\n');
  t.equal(out('get', path, '2', '--db', 'ints'), '7\n300\n');
  t.equal(
    out('get', path, '1', '--db', 'cities', '--key-format', 'uint32', ...PROTO),
    '{"name":"München","population":5}\n',
  );
  t.match(out('get', path, 'zz', '--db', 'words'), /^exit 3: lmview: There is no key "zz"/);
});

t.test('scan', async (t) => {
  const scan = (...args) => out('scan', path, '--db', 'words', ...args);
  t.equal(scan(), 'a\té\nab\t\\x1b[2J\\u009b\\u202e\\n\nb\tx\\\\y\n\\xff\t\\x00\\xfe\n');
  t.equal(scan('--prefix', 'a', '--reverse', '--keys'), 'ab\na\n');
  t.equal(scan('--gt', '61', '--lte', '62', '--limit', '1', '--format', 'hex', '--keys'), '6162\n');
  const rows = scan('--gte', 'ab', '--format', 'json')
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  t.strictSame(rows, [
    { key: 'ab', value: HOSTILE },
    { key: 'b', value: 'x\\y' },
    { key: { hex: 'ff' }, value: { hex: '00fe' } },
  ]);
  t.equal(out('scan', path, '--db', 'ints', '--gt', '2'), '256\t1\n');
  t.match(
    out('scan', path, '--db', 'cities', '--key-format', 'uint32', '--format', 'json', ...PROTO),
    /^exit 1: {"key":1,"value":{"name":"München","population":5}}\nlmview: At key .*Malformed geo.City.name/,
  );
  t.match(cli(['scan', path]).stderr, /only named databases/);
});

t.test('a .proto file may have a byte-order mark and CRLF, and UTF-16 is named', async (t) => {
  const file = join(tempFolder(), 'city.proto');
  const source = `\ufeff${readFileSync(PROTO[1], 'utf8').replaceAll('\n', '\r\n')}`;
  const get = () =>
    out(
      'get',
      path,
      '1',
      '--db',
      'cities',
      '--key-format',
      'uint32',
      '--proto',
      file,
      '--type',
      'City',
    );
  writeFileSync(file, source);
  t.match(get(), /^{"name":"München"/);
  writeFileSync(file, source, 'utf16le');
  t.match(get(), /^exit 1: .*UTF-16/);
});

t.test('backup', async (t) => {
  const folder = tempFolder();
  t.equal(out('backup', path, join(folder, 'copy'), '--compact'), '');
  // Standard output is a non-blocking pipe here, and the backup is larger than it holds.
  const piped = cli(['backup', path, '-'], { encoding: 'buffer' });
  t.equal(piped.status, 0);
  writeFileSync(join(folder, 'piped'), piped.stdout);
  for (const name of ['copy', 'piped'])
    t.equal(out('get', join(folder, name), 'a', '--db', 'words'), 'é');
  t.match(out('backup', path, join(folder, 'copy')), /^exit 1: .*EEXIST/);
});

t.test('help, and honest exit codes', async (t) => {
  t.match(out('--help'), /^Usage: lmview COMMAND[^]*load PATH/);
  t.match(out('scan', '--help'), /--prefix KEY/);
  t.match(out('--version'), /^lmview \d.*LMDB 0\.9/);
  const wrong = [
    [],
    ['frob'],
    ['get', path],
    ['dbs', path, '--db', 'x'],
    ['scan', path, '--limit', 'ten'],
    ['scan', path, '--format', 'xml'],
  ];
  wrong.push(['get', path, 'x', '--db', 'ints'], ['scan', path, '--type', 'City']);
  for (const args of wrong) t.match(out(...args), /^exit 2: lmview: .+\n/, args.join(' '));
  t.match(out('stat', join(path, 'missing')), /^exit 1: .*There is no database/);
  t.match(out('scan', path, '--db', 'missing'), /^exit 1: .*MDB_NOTFOUND/);
  t.equal(env.info().lastTxnId, 1, 'nothing was written');
});

t.test('a closed pipe ends quietly, and a full disk does not', LINUX, async (t) => {
  const many = `--db 'many\x1b[2J'`;
  for (const command of [`scan "${path}" ${many}`, `dump "${path}"`, `backup "${path}" -`]) {
    t.match(
      run('bash', ['-o', 'pipefail', '-c', `${MAIN} ${command} | head -c 1 >/dev/null`]),
      { status: 0, stderr: /^$/ },
      command,
    );
    t.match(
      run('sh', ['-c', `${MAIN} ${command} >/dev/full`]),
      { status: 1, stderr: /ENOSPC/ },
      command,
    );
  }
});

const hasScript = !LINUX.skip && !run('script', ['--version']).error;
t.test(
  'on a terminal, controls are escaped and progress is shown',
  { skip: !hasScript && 'needs script(1)' },
  async (t) => {
    const onTerminal = (command) => run('script', ['-qec', command, '/dev/null']).stdout;
    t.equal(onTerminal(`${MAIN} get "${path}" ab --db words`), '\\x1b[2J\\u009b\\u202e\\n\r\n');
    const folder = tempFolder();
    t.match(onTerminal(`${MAIN} dump "${path}" >"${folder}/dump"`), /Dumped 50,009 records\./);
    t.match(
      onTerminal(`${MAIN} load "${folder}/db" "${folder}/dump"`),
      /Loaded 1 records…[^]*Loaded 50,009 records\./,
    );
  },
);
