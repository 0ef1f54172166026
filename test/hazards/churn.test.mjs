// What is begun and ended many times over, to meet the rare orders of two threads or processes.
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { CitySchema } from '../../gen/city_pb.js';
import { inChild } from '../support/elsewhere.mjs';
import { SCALE, tempEnv, tempFolder } from '../support/index.mjs';

t.test('every thread that is started does its work', async (t) => {
  const db = tempEnv(t, { noSync: true }).database('db', {
    key: codec.uint32,
    value: message(CitySchema),
  });
  await db.put(1, { name: 'Ulm' });
  await db.createIndex('byName', { fields: ['name'] });
  let differences = 0;
  for (let i = 0; i < 1000 * SCALE; i++) differences += (await db.verifyIndex('byName')).missing;
  t.equal(differences, 0);
});

t.test('a process opens a file while the last other one closes it', async (t) => {
  const path = tempFolder();
  const rounds = 150 * SCALE;
  const count = async ({ open, codec }, at, times) => {
    for (let i = 0; i < times; i++) {
      const env = open(at, { noSync: true });
      const db = env.database('db', { value: codec.uint32 });
      env.writeSync((txn) => txn.put(db, 'count', (txn.get(db, 'count') ?? 0) + 1));
      await env.close();
    }
  };
  await Promise.all([0, 1].map(() => inChild(count, [path, rounds])));
  t.equal(tempEnv(t, {}, path).database('db', { value: codec.uint32 }).get('count'), 2 * rounds);
});
