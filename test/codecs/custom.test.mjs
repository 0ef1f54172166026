import { pack, unpack } from 'msgpackr';
import t from 'tap';
import { tempEnv } from '../support/index.mjs';

t.test('the msgpack recipe', async (t) => {
  const env = tempEnv(t);
  const db = env.database('db', {
    value: { encode: (value) => pack(value), decode: (bytes) => unpack(bytes.copy()) },
  });
  const value = { when: new Date(0), bytes: Buffer.of(1, 2), list: [1, 'two'] };
  await Promise.all([db.put('a', value), db.put('b', 'other')]);
  t.strictSame([db.get('a'), env.read((txn) => [...txn.values(db)])], [value, [value, 'other']]);
});

t.test('a borrowing codec gives Database#get something that lasts', async (t) => {
  const env = tempEnv(t);
  const value = { encode: (text) => `#${text}`, decode: (bytes) => bytes.subarray(1).text() };
  await env.database('db', { value }).put('key', 'tag');
  t.equal(String(env.database('db', { value }).get('key')), 'tag');
  t.equal(
    env.database('db', { value: { ...value, toOwned: (text) => text.length } }).get('key'),
    3,
  );
});

t.test("a codec's mistakes are reported, with their cause", async (t) => {
  const env = tempEnv(t);
  const cause = new Error('no');
  const keyed = (encode) => env.database('db', { key: { encode, decode: String } });
  await t.rejects(keyed(() => 5).put('key', ''), { code: 'ERR_INVALID_KEY' });
  await t.rejects(
    keyed(() => {
      throw cause;
    }).put('key', ''),
    { code: 'ERR_INVALID_KEY', cause },
  );
});
