import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { codec } from 'lmview';
import t from 'tap';
import { run, STOCK_TOOLS, tempEnv, tempFolder } from '../support/index.mjs';

const section = (name, flags, data) =>
  `VERSION=3\nformat=bytevalue\ndatabase=${name}\ntype=btree\nmapsize=268435456\n` +
  `${flags.map((flag) => `${flag}=1\n`).join('')}HEADER=END\n${data.map((line) => ` ${line}\n`).join('')}`;

const DATABASES = [
  [
    'named',
    [],
    { value: codec.text },
    [
      ['a', 'é'],
      ['b', ''],
    ],
    ['61', 'c3a9', '62', ''],
  ],
  [
    'dups',
    ['dupsort'],
    { value: codec.string, dupSort: true },
    [
      ['k', 'x'],
      ['k', 'y'],
    ],
    ['6b', '78', '6b', '79'],
  ],
  [
    'ints',
    ['integerkey'],
    { key: codec.uint32, value: codec.uint32, integerKey: true },
    [
      [2, 1],
      [256, 2],
    ],
    ['02000000', '00000001', '00010000', '00000002'],
  ],
  [
    'longs',
    ['dupsort', 'dupfixed', 'integerdup'],
    { value: codec.uint64, dupFixed: true, integerDup: true },
    [
      ['k', 2n],
      ['k', 256n],
    ],
    ['6b', '0200000000000000', '6b', '0001000000000000'],
  ],
  [
    'reversed',
    ['reversekey'],
    { value: codec.string, reverseKey: true },
    [
      ['ba', '1'],
      ['ab', '2'],
    ],
    ['6261', '31', '6162', '32'],
  ],
];

for (const [name, flags, options, entries, data] of DATABASES) {
  t.test(`mdb_load's ${name} database opens here`, STOCK_TOOLS, async (t) => {
    const path = tempFolder();
    t.equal(
      run('mdb_load', [path], { input: `${section(name, flags, data)}DATA=END\n` }).status,
      0,
    );
    const env = tempEnv(t, { readOnly: true }, path);
    const db = env.database(name, options);
    const found = env.read((txn) =>
      Array.from(txn.range(db), ({ key, value }) => `${key}=${value}`),
    );
    t.strictSame(
      found,
      entries.map((entry) => entry.join('=')),
    );
  });

  t.test(`mdb_dump reads our ${name} database`, STOCK_TOOLS, async (t) => {
    const env = tempEnv(t);
    const db = env.database(name, options);
    await Promise.all(entries.toReversed().map((entry) => db.put(...entry)));
    const lines = run('mdb_dump', ['-s', name, env.path]).stdout.split('\n');
    t.strictSame(
      lines.filter((line) => line[0] === ' ').map((line) => line.slice(1)),
      data,
    );
    t.ok(flags.every((flag) => lines.includes(`${flag}=1`)));
  });
}

t.test('reading live while stock liblmdb writes and grows the map', STOCK_TOOLS, async (t) => {
  const env = tempEnv(t, { mapSize: 1 << 20 });
  const db = env.database('live', { key: codec.uint32 });
  const loader = spawn('mdb_load', [env.path], { stdio: ['pipe', 'inherit', 'inherit'] });
  t.teardown(() => loader.kill());
  loader.stdin.write(section('live', [], []));
  const countChecked = () =>
    env.read((txn) => {
      let count = 0;
      for (const { key, value } of txn.range(db)) {
        if (key !== count++ || !value.equals(Buffer.alloc(1000, key)))
          throw new Error(`Row ${key} is wrong.`);
      }
      return count;
    });
  // mdb_load commits every 100 records.
  for (let row = 0; row < 4000; row++) {
    loader.stdin.write(
      ` ${codec.uint32.encode(row).toString('hex')}\n ${Buffer.alloc(1000, row).toString('hex')}\n`,
    );
    if (row % 500 === 499)
      while (countChecked() < row - 200 && loader.exitCode === null) await setImmediate();
  }
  t.ok(countChecked() >= 3700, 'rows came while it ran');
  loader.stdin.end('DATA=END\n');
  t.strictSame(await once(loader, 'exit'), [0, null]);
  t.equal(countChecked(), 4000);
});
