/// <reference types="node" preserve="true" />
export type {
  AnyCodec,
  BuiltInCodec,
  BytesInput,
  Codec,
  InputOf,
  JsonCodec,
  OwnedOf,
  ViewOf,
} from './codecs/codec.js';
export type { CompressionOptions } from './codecs/compressed.js';
export { codec, type Codecs } from './codecs/index.js';
export type { TextCodec } from './codecs/text.js';
export type { TaggedTuple, Tuple, TupleInput } from './codecs/tuple-format.js';
export { LmviewError } from './errors.js';
export { highlights, type SearchText } from './query/compile/highlights.js';
export type { Bounds } from './store/read/bounds.js';
export type { DatabaseOptions } from './store/catalog.js';
export type { Cursor, Found } from './store/cursor.js';
export type { Database } from './store/database.js';
export type { Env, EnvInfo } from './store/env.js';
export type { DatabaseFlags, EnvFlags, PutFlags, RuntimeFlags } from './store/state/flags.js';
export type { ManualReadTxn, ManualWriteTxn } from './store/manual-txn.js';
export { lmdbVersion, open, type OpenOptions } from './store/open.js';
export type {
  ColumnIndexOptions,
  FindQuery,
  IndexInfo,
  IndexOptions,
  Page,
  Query,
  TextSearch,
  Where,
  WordIndexOptions,
} from './store/types/query.js';
export type { Change, KeepChangesOptions, WatchOptions } from './store/types/changes.js';
export type { Changes, UpdateManyOptions, UpdateOptions } from './store/types/updates.js';
export type { Watcher } from './store/changes/watcher.js';
export type { ArrowStream } from './store/export/arrow-stream.js';
export type { Explanation } from './store/read/explain.js';
export type { Entry } from './store/read/range.js';
export type { ReadTxn, Stat } from './store/read-txn.js';
export type { Reader } from './store/files/readers.js';
export type { WriteCursor } from './store/write-cursor.js';
export type { WriteTxn } from './store/write-txn.js';
export { Bytes, type BytesLike } from './views/bytes.js';
export {
  asUint8Array,
  type Borrowed,
  type BorrowedArray,
  type BorrowedIterator,
  type TxnResult,
} from './views/memory/lifetime.js';
export type { NumberArray, NumericArray, NumericArrayType } from './views/number-array.js';
export { send, type SendOptions } from './views/send.js';
export { Text } from './views/text.js';
export { createInterner, TextMap, TextSet } from './views/collections/text-collections.js';
export type { TextEncoding } from './views/encoding/text-form.js';
