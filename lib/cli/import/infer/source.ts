// What an import needs from a file, whatever its format.
import type { JsonSource } from '../../json-source.js';
import type { Fields } from '../../schema/fields.js';
import type { Schema } from '../../schema/schema.js';
import type { Rows } from '../input/row.js';
import type { Inference } from './guess.js';
import type { Members } from './shape.js';

/** An object for the Protobuf codec, or the bytes of a message. */
export type MessageInput = Fields | Uint8Array;

export interface Source {
  /** What a place in it is called. */
  readonly unit: 'line' | 'row';
  /** The fields of a message that holds every row. The rows can be read afterwards. */
  infer(inference: Inference): Promise<Members>;
  messages(schema: Schema): Rows<MessageInput>;
  /** @param inference For a file whose values have no types of their own. */
  json(schema: Schema, inference: Inference): Rows<JsonSource>;
}
