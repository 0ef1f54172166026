// One budget covers what a query holds, on any number of threads.
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { NodeSchema } from '../../gen/shapes_pb.js';
import { tempEnv } from '../support/index.mjs';

const MIB = 1 << 20;
const LIMIT = { code: 'ERR_QUERY_LIMIT', message: /memory/ };

t.test('the texts that max keeps count', async (t) => {
  const env = tempEnv(t, { noSync: true });
  const value = codec.compressed(message(NodeSchema));
  const db = env.database('db', { key: codec.uint32, value });
  const label = 'x'.repeat(MIB);
  // Each group comes twice, so that two threads each come to hold nearly all.
  env.writeSync((txn) => {
    for (let key = 0; key < 800; key++) txn.put(db, key, { weight: key % 400, label });
  });
  const query = { groupBy: ['weight'], max: ['label'] };
  t.throws(() => env.read((txn) => txn.aggregate(db, query)), LIMIT);
  await t.rejects(db.aggregate({ ...query, threads: 2 }), LIMIT);
  const groups = await db.aggregate({ ...query, where: { weight: { lt: 250 } }, threads: 2 });
  t.equal(groups.length, 250, 'what fits on one thread fits on two');
  t.ok(groups.every(({ count, max }) => count === 2 && max.label === label));
});
