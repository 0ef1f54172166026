// V8 forgets an object's shape when a full collection finds none alive, and throws away the
// optimised code that relied on it. Transactions and views live briefly, so every full collection
// would cost the next query its fast path. One inert object of each keeps the shapes.
import { regionCodecOf } from '../codecs/codec.js';
import { codec } from '../codecs/index.js';
import { Bytes } from '../views/bytes.js';
import { Positions } from '../views/encoding/positions.js';
import { Memory, Region } from '../views/memory/scope.js';
import { Text } from '../views/text.js';
import { Form } from '../views/encoding/text-form.js';
import { CallbackJob, EntryJob } from './write/jobs.js';
import { ScanRange } from './read/bounds.js';
import { Cursor } from './cursor.js';
import { CursorState } from './read/cursor-state.js';
import { DbState } from './state/db-state.js';
import { EnvState } from './state/env-state.js';
import { DATABASE_FLAGS, fromBits } from './state/flags.js';
import { iterate, Want } from './read/range.js';
import { ReadTxn } from './read-txn.js';
import { TxnState } from './state/txn-state.js';
import { WriteTxn } from './write-txn.js';

const NO_HANDLE = -1;
const kept: unknown[] = [];

/** Makes no native call. */
export function keepShapes(): void {
  if (kept.length > 0) return;
  const env = new EnvState(NO_HANDLE, true, false, false);
  const txn = new TxnState(env, NO_HANDLE, false);
  const bytes = regionCodecOf(codec.bytes, 'value');
  const slot = { dbi: NO_HANDLE, name: null, bits: 0, retired: false };
  const db = new DbState(env, slot, Object.freeze(fromBits(DATABASE_FLAGS, 0)), bytes, bytes);
  const region = new Region(txn, new Memory(Buffer.alloc(0)));
  const nothing = (): void => undefined;
  kept.push(
    new ReadTxn(txn),
    new WriteTxn(txn),
    iterate(new ScanRange(txn, db, undefined), Want.Entries),
    iterate(new ScanRange(txn, db, undefined), Want.Values),
    new Cursor(new CursorState(txn, db)),
    new CallbackJob(nothing, nothing, nothing),
    new EntryJob(db, '', '', 0, nothing, nothing),
    Bytes.over(region, 0, 0),
    Text.over(region, 0, 0, Form.Utf8),
    new Positions(region.bytes, 0, 0, Form.Utf8),
  );
}
