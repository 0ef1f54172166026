// What showing a query's records takes, which differs between Protobuf and JSON.
import type { Bytes } from '../../index.js';
import type { Path } from '../schema/paths.js';
import type { Cell } from './table.js';

export interface Presenter {
  /** A record as JSON text, with the joined and computed values after its own. */
  textOf(key: Bytes, record: unknown, added: readonly (readonly [string, unknown])[]): string;
  /** Those to show without --select. `texts` runs the query. */
  columns(texts: () => Iterable<string>): Path[];
  /** Whether the records have a field of this name. */
  has(name: string): boolean;
  /** The text with only these paths. */
  pick(text: string, paths: readonly Path[]): string;
  cells(text: string, paths: readonly Path[]): Cell[];
}
