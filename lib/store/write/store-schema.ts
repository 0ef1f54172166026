// `db.storeSchema`: its transaction, and what it reads of the records.
import { regionCodecOf } from '../../codecs/codec.js';
import { FIRST_STATUS } from '../../codecs/compressed.js';
import { codec } from '../../codecs/index.js';
import { native } from '../../native/addon.js';
import type { Records } from '../../stored-schema/revise.js';
import { boolean, readOptions } from '../../util/options.js';
import type { Bytes } from '../../views/bytes.js';
import { ScanRange } from '../read/bounds.js';
import { decodeStored } from '../read/lookups.js';
import { type Entry, iterate, Want } from '../read/range.js';
import { type DbState, describeDatabase } from '../state/db-state.js';
import { inRead, type TxnState } from '../state/txn-state.js';
import { enterWrite } from './put-delete.js';
import type { WriteScheduler } from './scheduler.js';

function recordsOf(txn: TxnState, db: DbState): Records {
  const bytes = regionCodecOf(codec.bytes, 'value');
  const raw = db.withCodecs(bytes, bytes);
  const entries = (limit?: number): Iterable<Entry<Bytes, Bytes>> =>
    iterate<Entry<Bytes, Bytes>>(new ScanRange(txn, raw, { limit }), Want.Entries);
  const first = [...entries(1)].at(0);
  return {
    name: describeDatabase(db.slot.name),
    isEmpty: !first,
    readFirst() {
      for (const { key, value } of entries(1)) {
        decodeStored(db.key, key.copy());
        decodeStored(db.value, value.copy());
      }
    },
    anySeemsCompressed() {
      for (const { value } of entries()) if ((value.at(0) ?? 0) >= FIRST_STATUS) return true;
      return false;
    },
  };
}

export async function storeSchema(
  db: DbState,
  scheduler: WriteScheduler,
  options: { force?: boolean } | undefined,
): Promise<void> {
  const { force = false } = readOptions(options, { force: boolean });
  db.env.checkNotClosing();
  // It brings a descriptor parser, which most programs never need.
  const { revise, schemaOfCodecs } = await import('../../stored-schema/revise.js');
  const schema = schemaOfCodecs(db.key.codec, db.value.codec);
  const revised = (txn: TxnState): Buffer | undefined => {
    txn.enter(db);
    txn.walker = 0;
    return revise(native.getSchema(), schema, recordsOf(txn, db), force);
  };
  db.env.checkNotClosing();
  if (db.env.readOnly && !inRead(db.env, revised)) return;
  await scheduler.enqueue((txn) => {
    const bytes = revised(txn);
    if (!bytes) return;
    enterWrite(txn, db);
    native.setSchema(bytes);
  });
}
