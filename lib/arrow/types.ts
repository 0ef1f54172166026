// The Arrow types that an export has, and its data in Arrow's layout.

export type TimeUnit = 'ms' | 'us' | 'ns';
export const PER_SECOND: Readonly<Record<TimeUnit, number>> = { ms: 1e3, us: 1e6, ns: 1e9 };

export type PlainKind =
  | 'bool'
  | 'int32'
  | 'uint32'
  | 'int64'
  | 'uint64'
  | 'float32'
  | 'float64'
  /** A whole number of up to 38 digits. */
  | 'decimal128'
  | 'binary'
  | 'utf8'
  /** UTF-8 that is marked as JSON text. */
  | 'json';

export type ArrowType =
  | { readonly kind: PlainKind }
  | { readonly kind: 'timestamp'; readonly unit: TimeUnit }
  | NestedType;

/** A list has one field, for its items. So has a map, whose items are structs of `key` and `value`. */
export interface NestedType {
  readonly kind: 'struct' | 'list' | 'map';
  readonly fields: readonly ArrowField[];
}

export interface ArrowField {
  readonly name: string;
  readonly type: ArrowType;
}

/** A buffer that its type lacks is empty. */
export interface ArrowArray {
  readonly length: number;
  readonly nullCount: number;
  readonly validity: Buffer;
  readonly offsets: Buffer;
  readonly values: Buffer;
  readonly children: readonly ArrowArray[];
}

/** An export has at least one, and only its last can be empty. */
export interface RecordBatch {
  readonly fields: readonly ArrowField[];
  readonly length: number;
  readonly columns: readonly ArrowArray[];
  readonly isLast: boolean;
}
