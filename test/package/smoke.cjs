// A user's first program, for trying an installed package on any runtime.
const assert = require('node:assert/strict');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { codec, open } = require('lmview');
const { message } = require('lmview/protobuf');

async function main() {
  const folder = mkdtempSync(join(tmpdir(), 'lmview-smoke-'));
  const env = open(join(folder, 'db'));
  const db = env.database('db', { value: codec.text });
  const long = 'plain text '.repeat(1000);
  await Promise.all([
    db.put('greeting', 'héllo'),
    db.put('long', long),
    db.put('wide', `é${long}`),
  ]);
  await assert.rejects(
    env.write((txn) => txn.put(db, 'greeting', 'lost') && txn.put(db, '', '')),
    { code: 'ERR_INVALID_KEY' },
  );

  assert.equal(await db.aggregate({ where: { contains: 'plain' } }).then(({ count }) => count), 2);

  const [view, loan, pinned] = env.read((txn) => {
    assert.deepEqual(Array.from(txn.values(db), String), ['héllo', long, `é${long}`]);
    const text = txn.get(db, 'greeting');
    assert.equal(text.indexOf('llo'), 2);
    const bytes = text.bytes.borrow();
    assert.equal(Buffer.from(bytes).toString(), 'héllo');
    return [text, bytes, txn.get(db, 'long').pin()];
  });
  assert.throws(() => view.toString(), { code: 'ERR_TXN_ENDED' });
  assert.equal(loan.length, 0);
  // This entry point must load with neither schema library installed.
  assert.throws(() => message({}), { code: 'ERR_INVALID_ARGUMENT' });
  // Each loads a part of the package on demand, which a bundler must have followed.
  for await (const chunk of db.toArrow()) assert.ok(Buffer.from(chunk).includes('héllo'));
  await env.database('json', { value: codec.json }).storeSchema();
  await env.backup(join(folder, 'copy'));
  await env.close();
  assert.equal(pinned, long);
  if (process.platform !== 'win32') rmSync(folder, { recursive: true });
  console.log(`lmview works on ${process.platform}-${process.arch}`);
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
