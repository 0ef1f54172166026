import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { tempFolder } from '../support/index.mjs';

t.test('gets, ranges and transactions hold nothing, with no turn of the loop', async (t) => {
  const slots = await inChild(
    ({ open }, path) => {
      const env = open(path, { maxReaders: 2 });
      const db = env.database('db');
      env.writeSync((txn) => txn.put(db, 'key', 'x'.repeat(100)));
      const work = (txn) =>
        txn.get(db, 'key').byteLength +
        txn.values(db).next().value.byteLength +
        txn.cursor(db).first().key.length;
      for (let i = 0; i < 300_000; i++) env.read(work);
      env.writeSync((txn) => {
        for (let i = 0; i < 300_000; i++) work(txn);
      });
      return env.info().readerSlots;
    },
    [tempFolder()],
    // Too small for even one object a round to be kept.
    { flags: ['--max-old-space-size=16'] },
  );
  t.equal(slots, 1);
});
