import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { IN_PLACE, tempFolder } from '../support/index.mjs';

const CASES = [
  ['text', 'ascii ', true],
  ['latin1', 'café ', true],
  ['utf16', '€😀', true],
  ['text', 'café ', false],
];

for (const [kind, unit, pins] of CASES) {
  t.test(`${kind} of "${unit}" stays right across writes, resize and close`, async (t) => {
    const facts = await inChild(
      async ({ open, codec, collect }, path, name, piece) => {
        const env = open(path, { mapSize: 1 << 24 });
        const db = env.database('db', { value: codec[name] });
        await db.put('key', piece.repeat(100_000));
        const held = [env.read((txn) => txn.get(db, 'key').pin())];
        const pinned = env.readers().map((reader) => reader.pinned);
        env.resize(1 << 28);
        for (let i = 0; i < 10; i++) await db.put('key', String(i).repeat(600_000));
        await env.close();
        await collect();
        const again = open(path);
        await again.database('db').put('key', Buffer.alloc(600_000));
        const right = held.pop() === piece.repeat(100_000);
        await collect();
        return [pinned, right, again.readers()];
      },
      [tempFolder(), kind, unit],
    );
    t.strictSame(facts, [pins && !IN_PLACE.skip ? [true] : [], true, []]);
  });
}

t.test(
  'only so many snapshots are pinned, and what cannot be pinned is copied',
  IN_PLACE,
  async (t) => {
    const facts = await inChild(
      async ({ open, codec, startWorker, once }, path) => {
        const env = open(path);
        const db = env.database('db', { value: codec.text });
        const pin = (txn) => txn.get(db, 'key').pin();
        await db.put('key', 'x'.repeat(5000));
        const copies = [
          env.writeSync(pin),
          env.read((txn) => txn.get(db, 'key').slice(0, 9).pin()),
        ];
        copies.push(env.read((txn) => txn.get(db, 'key').bytes.subarray(1).text('utf16').pin()));
        const counts = [env.readers().length];
        const worker = startWorker(
          ({ open: openThere, codec: codecs }, at) => {
            const own = openThere(at);
            globalThis.kept = own
              .beginRead()
              .get(own.database('db', { value: codecs.text }), 'key')
              .pin();
          },
          [path],
        );
        await once(worker, 'exit');
        counts.push(env.readers().length);
        const strings = [];
        for (let i = 0; i < 20; i++) {
          await db.put('key', String.fromCharCode(65 + i).repeat(5000));
          strings.push(env.read(pin), env.read(pin));
          if (i === 0) counts.push(env.readers().length);
        }
        counts.push(env.readers().length);
        return [
          counts,
          copies.map((copy) => copy.length),
          strings.every(
            (text, i) => text === text[0].repeat(5000) && text.charCodeAt(0) === 65 + (i >> 1),
          ),
        ];
      },
      [tempFolder()],
    );
    t.strictSame(facts, [[0, 0, 1, 8], [5000, 9, 2499], true]);
  },
);
