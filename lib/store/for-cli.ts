// The parts of the store that the command line needs. They are not public API.
import { type AnyCodec, regionCodecOf } from '../codecs/codec.js';
import { codec, type Codecs } from '../codecs/index.js';
import { native } from '../native/addon.js';
import { Watcher } from './changes/watcher.js';
import { dbStateOf } from './database.js';
import { Export } from './export/export.js';
import { type ReadTxn, txnStateOf } from './read-txn.js';
import type { Change } from './types/changes.js';
import { enterWrite } from './write/put-delete.js';
import type { WriteTxn } from './write-txn.js';

/** Empty if it has none. */
export function getSchema(txn: ReadTxn, db: object): Buffer {
  txnStateOf(txn).enter(dbStateOf(db));
  return native.getSchema();
}

export function setSchema(txn: WriteTxn, db: object, schema: Uint8Array): void {
  enterWrite(txnStateOf(txn), dbStateOf(db));
  native.setSchema(schema);
}

/** As `db.watch`, but it gives the bytes as they are stored. Decoding JSON would round its numbers. */
export function watchStored(
  db: object,
  options: object,
): Watcher<Change<Codecs['bytes'], Codecs['bytes']>> {
  const state = dbStateOf(db);
  const bytes = regionCodecOf(codec.bytes, 'value');
  const { holds, compression } = state.value.codec;
  return new Watcher(state.withCodecs(bytes, { ...bytes, holds, compression }), options);
}

export type { Export };

/**
 * The batches behind `db.toArrow`.
 *
 * @param key The codec of the keys, in place of the handle's, and the place of their column, or -1.
 */
export function exportRows(
  db: object,
  query: object,
  key: { readonly codec: AnyCodec; readonly place: number },
): Export {
  return new Export(dbStateOf(db), query, { ...key, codec: regionCodecOf(key.codec, 'key') });
}
