// One of every public handle, their members, and sound arguments for each.
import { inspect } from 'node:util';
import { TextMap, TextSet } from 'lmview';
import { message } from 'lmview/protobuf';
import { NodeSchema } from '../../gen/shapes_pb.js';

export const ITEM = Buffer.from('abcdefgh');

export function openFilled(env) {
  const db = env.database('db', { dupFixed: true });
  const nodes = env.database('nodes', { value: message(NodeSchema) });
  env.writeSync((txn) => {
    txn.put(db, 'key', ITEM);
    txn.put(nodes, 'key', { label: 'a', deltas: [1], numbered: { 1: 'one' } });
  });
  return { db, nodes };
}

/** Gives the position before one change, so that a watcher's first `next` does not wait. */
export async function logOneChange(env, nodes) {
  await nodes.keepChanges();
  const position = env.read((txn) => txn.changePosition(nodes));
  await nodes.put('logged', { label: 'b' });
  return position;
}

const placed = (cursor) => (cursor.first(), cursor);

/** Each takes `{ env, db, nodes, txn, position }`, where `txn` writes if the name starts with "Write". */
export const HANDLES = {
  Env: ({ env }) => env,
  Database: ({ db }) => db,
  ReadTxn: ({ txn }) => txn,
  WriteTxn: ({ txn }) => txn,
  Cursor: ({ txn, db }) => placed(txn.cursor(db)),
  WriteCursor: ({ txn, db }) => placed(txn.cursor(db)),
  Range: ({ txn, db }) => txn.range(db),
  Filtered: ({ txn, db }) => txn.range(db, { where: { contains: 'cd' } }),
  Sorted: ({ txn, nodes }) => txn.values(nodes, { orderBy: { label: 'desc' } }),
  Bytes: ({ txn, db }) => txn.get(db, 'key'),
  Text: ({ txn, db }) => txn.get(db, 'key').text(),
  NumberArray: ({ txn, db }) => txn.get(db, 'key').numbers(Uint16Array),
  Message: ({ txn, nodes }) => txn.get(nodes, 'key'),
  List: ({ txn, nodes }) => txn.get(nodes, 'key').deltas,
  ListIterator: ({ txn, nodes }) => txn.get(nodes, 'key').deltas[Symbol.iterator](),
  MapView: ({ txn, nodes }) => txn.get(nodes, 'key').numbered,
  Watcher: ({ nodes, position }) => nodes.watch({ after: position }),
  ArrowStream: ({ nodes }) => nodes.toArrow({ orderBy: { label: 'desc' } }),
  TextMap: () => new TextMap([['key', 1]]),
  TextSet: () => new TextSet(['key']),
};

const iteratorPrototype = Object.getPrototypeOf(Object.getPrototypeOf([].values()));

/** The methods and getters, by name. */
export function membersOf(handle) {
  const members = new Map();
  let level = handle;
  while (
    (level = Object.getPrototypeOf(level)) &&
    level !== Object.prototype &&
    level !== iteratorPrototype
  ) {
    for (const key of Reflect.ownKeys(level)) {
      const { get, value } = Object.getOwnPropertyDescriptor(level, key);
      if (key === 'constructor' || key === inspect.custom || members.has(String(key))) continue;
      members.set(String(key), get ?? (typeof value === 'function' ? value : () => value));
    }
  }
  return members;
}

/** The members that are tried on `nodes`, since `db` has duplicates and no fields. */
export const NEEDS_MESSAGES =
  /^((create|verify)Index|update(Many)?|keepChanges|watch|toArrow|changePosition|storeSchema)$/;

export function argumentsFor(kind, member, db, folder) {
  const nothing = () => undefined;
  const changes = { weight: { increment: 1 } };
  if (kind.endsWith('Txn')) {
    const special = {
      getMany: [db, ['key']],
      putMany: [db, [['key', ITEM]]],
      reserve: [db, 'key', 8, nothing],
      nested: [nothing],
      update: [db, 'key', changes],
      updateMany: [db, { where: { label: 'a' } }, changes],
      deleteMany: [db, { where: { contains: 'cd' } }],
      aggregate: [db, { where: { contains: 'cd' } }],
      explain: [db, { where: { contains: 'cd' } }],
      compareKeys: [db, 'a', 'b'],
      compareValues: [db, 'a', 'b'],
    };
    return (
      special[member] ??
      (['get', 'has', 'put', 'delete'].includes(member) ? [db, 'key', ITEM] : [db])
    );
  }
  if (kind.endsWith('Cursor'))
    return { replace: [ITEM], putMultiple: ['key', ITEM, 8], delete: [] }[member] ?? ['key', ITEM];
  if (kind === 'Env')
    return (
      { database: ['db'], setFlags: [{}], resize: [1 << 26], backup: [`${folder}/backup`] }[
        member
      ] ?? [nothing]
    );
  if (member.endsWith('Index')) return ['byLabel', { fields: ['label'] }];
  if (kind === 'Database') {
    const special = {
      getMany: [['key']],
      putMany: [[['key', ITEM]]],
      find: [{ where: { contains: 'cd' } }],
      aggregate: [{ where: { contains: 'cd' } }],
      update: ['key', changes],
      updateMany: [{ where: { label: 'a' } }, changes],
      keepChanges: [],
      watch: [],
      toArrow: [],
      storeSchema: [],
    };
    return special[member] ?? ['key', ITEM];
  }
  if (/^(forEach|map|filter|some|every|find|reduce)$/.test(member)) return [nothing];
  if (kind === 'TextMap' || kind === 'TextSet') return ['key', 1];
  if (/^(equals|compare|startsWith|endsWith|includes|indexOf|lastIndexOf|split)$/.test(member))
    return ['a'];
  return (
    { text: [], toString: [], numbers: [Uint8Array], copyInto: [Buffer.alloc(8)] }[member] ?? [0]
  );
}
