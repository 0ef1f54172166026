// Writes a real file past 8 GiB, and checks every byte through views and loans. It needs about
// 10 GiB of free disk, and is not part of `npm test`.
import assert from 'node:assert/strict';
import { closeSync, mkdtempSync, openSync, readSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { asUint8Array, codec, open } from 'lmview';
import { message } from 'lmview/protobuf';
import { City } from '../examples/cities/data.mjs';

const GIB = 2 ** 30;
const COUNT = 88;
/** One value has the largest size there is. It starts late in a window. */
const sizeOf = (id) => (id === 9 ? GIB : 100 * 2 ** 20 + id * 4099);
const patternOf = (id) => `<value ${id}>`;
const valueOf = (id) => Buffer.alloc(sizeOf(id), patternOf(id));

const folder = mkdtempSync(join(tmpdir(), 'lmview-big-'));
try {
  // A small first map, so that it has to grow under the first snapshot.
  process.env.LMVIEW_MAP_RESERVE = String(2 ** 28);
  const env = open(folder, { noSync: true });
  const db = env.database('values', { key: codec.uint32 });
  const cities = env.database('cities', { key: codec.uint32, value: message(City) });
  await db.put(0, valueOf(0));
  const early = env.beginRead().get(db, 0);
  for (let id = 1; id < COUNT; id++) {
    await env.write((txn) => {
      txn.put(db, id, valueOf(id));
      for (let i = 0; i < 200; i++)
        txn.put(cities, id * 200 + i, { name: `é${id}`, population: i });
    });
  }
  assert.ok(early.equals(valueOf(0)));

  env.read((txn) => {
    for (const { key, value } of txn.range(db)) {
      const expected = valueOf(key);
      assert.ok(
        value.equals(expected) && expected.equals(asUint8Array(value.borrow())),
        `value ${key}`,
      );
      const last = expected.length - 8;
      assert.equal(txn.getMany(db, [key])[0].getBigUint64(last), expected.readBigUInt64BE(last));
      assert.equal(
        String(value.text().slice(-20)),
        expected.toString('latin1', expected.length - 20),
      );
    }
    let rows = 0;
    for (const { key, value } of txn.range(cities)) {
      assert.ok(value.name.equals(`é${Math.floor(key / 200)}`) && value.population === key % 200);
      rows++;
    }
    assert.equal(rows, (COUNT - 1) * 200);
  });
  await env.close();

  // The file itself shows that one value runs across each edge.
  const file = join(folder, 'data.mdb');
  const { size } = statSync(file);
  assert.ok(size > 9 * GIB);
  const fd = openSync(file);
  for (let edge = 1; edge <= 9; edge++) {
    const around = Buffer.alloc(64);
    readSync(fd, around, 0, 64, edge * GIB - 32);
    assert.match(around.toString('latin1'), /^[^<]*(<value \d+>)\1{4}/, `at ${edge} GiB`);
  }
  closeSync(fd);
  console.log(
    `Every byte is right in a file of ${(size / GIB).toFixed(1)} GiB, across each GiB mark.`,
  );
} finally {
  rmSync(folder, { recursive: true });
}
