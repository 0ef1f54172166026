import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { Bytes, codec, open } from 'lmview';
import {
  argumentsFor,
  HANDLES,
  ITEM,
  logOneChange,
  membersOf,
  NEEDS_MESSAGES,
  openFilled,
} from './handles.mjs';
import { randomSource } from './index.mjs';
import { withSegmentRows } from './indexed.mjs';

const OWN_ERROR = Object.assign(new Error('from a callback'), { code: 'FUZZ' });
const BUGS = /^(ERR_INTERNAL|MDB_(CORRUPTED|PAGE_|PANIC|BAD_RSLOT|BAD_DBI|CURSOR_FULL)|EINVAL)/;
/** These take paths or sizes that would reach outside the folder, or fill it. */
const SOUND_ONLY = new Set(['backup', 'resize', 'reserve']);
const COLUMNS = ['label', 'weight', 'deltas', 'numbered'];
const QUERIES = new Set([
  'range',
  'keys',
  'values',
  'count',
  'aggregate',
  'explain',
  'deleteMany',
  'find',
  'toArrow',
  'updateMany',
]);

export async function fuzz(folder, seed, steps) {
  const random = randomSource(seed);
  const tally = { worked: 0, refused: 0 };
  const pool = [];
  const envs = [];
  const databases = [];
  const seen = new WeakMap();
  let depth = 0;
  let nodes;
  let position;

  const check = (error) => {
    if (
      typeof error?.code !== 'string' ||
      BUGS.test(error.code) ||
      error instanceof assert.AssertionError
    )
      throw error;
    tally.refused++;
  };
  const remember = (kind, handle) =>
    (pool[pool.length < 40 ? pool.length : random(40)] = [kind, handle]);
  const adopt = (value) => {
    if (value instanceof Promise) return void value.then(adopt, check);
    const kind = value?.constructor?.name
      ?.replace('Manual', '')
      .replace('RangeIterator', 'Range')
      .replace(/^View$/, 'Message');
    if (kind === 'Database') databases[random(6)] = value;
    if (kind in HANDLES) remember(kind, value);
    else if (value?.value) adopt(value.value);
  };
  const callback = (txn) => {
    adopt(txn);
    const own = [txn?.nested ? 'WriteTxn' : 'ReadTxn', txn];
    for (let count = depth < 4 ? random(8) : 0; count > 0; count--)
      step(txn?.cursor && random(2) ? own : undefined);
    if (random(5) === 0) throw OWN_ERROR;
  };
  const key = () =>
    random.pick([
      'key',
      'key',
      `key${random(300)}`.padEnd(random(500), '.'),
      'db',
      ITEM.subarray(4),
    ]);
  const query = () => ({
    where: random.pick([
      undefined,
      { contains: 'cd' },
      { label: { gte: 'a' }, deltas: { some: { lt: 5 } } },
      { OR: [{ numbered: { has: 1 } }, { left: null }] },
      {
        get label() {
          return (callback(), 'a');
        },
      },
      { [random.pick(['label', 'in', 'AND', 'named'])]: junk() },
    ]),
    ...random.pick([{}, { orderBy: { label: 'desc' } }, { groupBy: ['label'], sum: ['weight'] }]),
    search: random.pick([
      undefined,
      undefined,
      { text: random(2) ? 'a' : junk(), fields: ['label'], prefix: true },
    ]),
    ...random.pick([{}, {}, { limit: 1 }, { gte: key(), reverse: true }, { after: junk() }]),
  });
  const changes = () =>
    random.pick([
      { weight: { multiply: 70_000 }, 'left.weight': { decrement: 1 } },
      { label: key(), deltas: { push: [1, 2] }, 'numbered.1': null },
      { [random.pick([...COLUMNS, 'choice', 'named.a.left'])]: junk() },
      { [random.pick(COLUMNS)]: { [random.pick(['set', 'push', 'increment'])]: junk() } },
      {
        get label() {
          return (callback(), 'a');
        },
      },
      (old) => (callback(), { ...old, weight: 1 }),
    ]);
  const junk = () =>
    random.pick([
      ...[
        undefined,
        null,
        NaN,
        -1,
        0,
        3,
        2 ** 53,
        '',
        '\ud800',
        true,
        {},
        [],
        callback,
        { valueOf: () => (callback(), 1) },
      ],
      ...[
        key(),
        Buffer.alloc(random(100_000)),
        random.pick(pool)[1],
        random.pick(databases),
        [key(), key()],
      ],
      ...[
        { gt: key(), reverse: true },
        { prefix: key() },
        { append: true },
        { dupSort: true },
        { integerKey: true },
      ],
      {
        key: {
          encode: (value) => (callback(), codec.bytes.encode(value)),
          decode: (bytes) => (callback(), bytes),
        },
      },
    ]);

  /** Gives an empty root flags, and writes to it amid other calls. */
  const flagRoot = (env) => (txn) => {
    const flag = random.pick(['dupSort', 'dupFixed', 'reverseKey', 'reverseDup']);
    const root = (databases[random(6)] = env.database(null, { [flag]: true }));
    for (let count = random(6); count > 0; count--) {
      txn.put(root, key(), ITEM.subarray(count % 2, 7 + (count % 2)));
      step(['Env', env]);
    }
    if (random(4) > 0) throw OWN_ERROR;
  };
  const attempt = (call) => {
    try {
      adopt(call());
    } catch (error) {
      check(error);
    }
  };
  const stepOnBareRoot = (env) => {
    const work = flagRoot(env);
    const inChild = (txn) => [0, 1].forEach(() => attempt(() => txn.nested(work)));
    attempt(() => env[random.pick(['write', 'writeSync'])](random(2) ? work : inChild));
  };

  function step([kind, handle] = random.pick(pool)) {
    const members = [...membersOf(handle)];
    const [name, member] = random.pick(members);
    if (/close|ispose|drop|backup|sync$|commit|abort|end|reset/.test(name) && random(6) > 0) return;
    const vary = (arg) => {
      if (typeof arg === 'function' && arg !== Uint8Array) return callback;
      if (SOUND_ONLY.has(name)) return arg;
      return random(6) === 0
        ? junk()
        : arg === 'key'
          ? key()
          : arg === 'db'
            ? random.pick(['db', 'other', null])
            : arg;
    };
    const needsNodes = NEEDS_MESSAGES.test(name) && random(4) > 0;
    if (needsNodes && kind === 'Database') handle = nodes;
    const db = needsNodes ? nodes : random.pick(databases);
    const args = argumentsFor(kind, name, db, folder).map(vary);
    if (name.startsWith('update') && random(4)) args[kind === 'Database' ? 1 : 2] = changes();
    if (name === 'update' && random(3) === 0) args.push({ where: query().where });
    if (name === 'keepChanges' && random(2))
      args[0] = random.pick([false, { maxBytes: 1 }, { maxAge: 1 }, { maxAge: junk() }]);
    if (name === 'watch' && random(4))
      args[0] = { after: random(4) ? position : junk(), where: query().where };
    if (QUERIES.has(name) && random(2)) args[kind === 'Database' ? 0 : 1] = query();
    if (name === 'createIndex' && random(2))
      args[1] = withSegmentRows(2, { columns: random(4) ? COLUMNS : [junk()] });
    if (name === 'createIndex' && random(3) === 0)
      args[1] = { words: [random(4) ? 'label' : junk()] };
    if (name === 'createIndex' && random(3) === 0)
      args[1] = { fields: ['weight'], expireAfter: random(4) ? 0 : junk(), unit: 'ms' };
    if (!SOUND_ONLY.has(name) && random(6) === 0) args.push(junk());
    depth++;
    try {
      if (handle instanceof Bytes) {
        const hash = handle.hash();
        assert.equal(hash, seen.get(handle) ?? hash, 'a view has changed');
        seen.set(handle, hash);
      }
      const result = member.apply(handle, args);
      if (name === 'borrow') result.fill(0xee);
      adopt(result);
      tally.worked++;
    } catch (error) {
      check(error);
    } finally {
      depth--;
    }
  }

  for (let done = 0; done < steps; done++) {
    if (done % 400 === 0) {
      await Promise.all(envs.splice(0).map((env) => env.close()));
      // Two handles on one file. An open beginWrite would make the other's close wait, so both close together.
      const options = { noSync: true, maxDbs: 3, writeMap: random(4) === 0 };
      envs.push(...[0, 1].map(() => open(`${folder}/${done}`, options)));
      envs.push(open(`${folder}/${done}-bare`, options));
      const filled = openFilled(envs[0]);
      nodes = filled.nodes;
      position = await logOneChange(envs[0], nodes);
      if (random(2))
        await filled.nodes.createIndex('columns', withSegmentRows(2, { columns: COLUMNS }));
      if (random(2)) await filled.nodes.createIndex('words', { words: ['label'] });
      databases.splice(0, 6, ...Array(4).fill(filled.db), filled.nodes, envs[0].database('plain'));
      pool.length = 0;
      const context = { env: envs[0], ...filled, position, txn: envs[0].beginRead() };
      for (const [kind, make] of Object.entries(HANDLES))
        if (!kind.startsWith('Write')) remember(kind, make(context));
    }
    step(random(4) === 0 ? ['Env', envs[random(8) ? 0 : 1]] : undefined);
    if (random(40) === 0) stepOnBareRoot(envs[2]);
    if (random(50) === 0) await setImmediate();
  }
  await Promise.all(envs.map((env) => env.close()));
  return tally;
}
