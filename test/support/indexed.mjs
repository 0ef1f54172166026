// A database of Nodes, for the tests of indexes.
import assert from 'node:assert/strict';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import { NodeSchema } from '../../gen/shapes_pb.js';

export const NODES = { key: codec.uint32, value: message(NodeSchema) };

export const nodeFor = (number) => ({
  label: `n${number % 997}`,
  weight: (number * 7919) % 1009,
  deltas: [number % 5, number % 7],
});

export function fillNodes(env, count, name = 'db') {
  const db = env.database(name, NODES);
  const records = Array.from({ length: Math.min(count, 5003) }, (_, i) =>
    NODES.value.encode(nodeFor(i)),
  );
  env.writeSync((txn) => {
    for (let key = 0; key < count; key++) txn.put(db, key, records[key % records.length]);
  });
  return db;
}

export const statesOf = (db) => db.indexes().map(({ state }) => state);

/** Throws unless it has indexes, and each is ready and right. */
export async function checkIndexes(db) {
  assert.ok(db.indexes().length > 0);
  for (const { name, state } of db.indexes()) {
    assert.deepEqual(
      [name, state, await db.verifyIndex(name)],
      [name, 'ready', { missing: 0, extra: 0 }],
    );
  }
}

/** Starts a build, and calls it off after this many steps. */
export async function buildPartly(db, name, options, steps) {
  const controller = new AbortController();
  const onProgress = () => --steps === 0 && controller.abort();
  await assert.rejects(
    db.createIndex(name, { ...options, onProgress, signal: controller.signal }),
    { code: 'ABORT_ERR' },
  );
}

/** The options of a column index whose segments have at most so many rows. */
export const withSegmentRows = (rows, options) => ({
  ...options,
  [Symbol.for('lmview.segmentRows')]: rows,
});
