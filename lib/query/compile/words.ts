// The `search` option, and the fields of a word index.
import type { RegionCodec } from '../../codecs/codec.js';
import { cached } from '../../util/cached.js';
import { encodeCanonical } from '../../views/encoding/utf8.js';
import { isText } from '../../views/text.js';
import { ErrorPath, isPlain } from '../error-path.js';
import type { JsonField } from '../json/fields.js';
import { Op, type Program } from '../program.js';
import { Kind, type Shape } from '../shape.js';
import { concat, fieldsAlong, lastOf, stepInto } from './columns.js';
import { arraysAlong, readIndexPaths } from './index-fields.js';
import { begin, shapeOf } from './records.js';
import type { Rows } from './rows.js';

const MAX_FIELDS = 16;
const MAX_WEIGHT = 1e6;
const MAX_KNOWN_PATHS = 1024;
const OPTIONS = ['text', 'fields', 'weights', 'match', 'prefix'] as const;

/** The words of each stored column at which a path may have text. */
function columnsOf(shape: Shape, path: string, errorPath: ErrorPath): Int32Array[] {
  const fields = fieldsAlong(shape, path, errorPath, true);
  const last = lastOf(fields);
  if (last.json) {
    const inArrays = arraysAlong(last as JsonField).map(({ step, rest }) =>
      concat(step, rest.read),
    );
    return [last.read, ...inArrays];
  }
  if (last.type?.kind !== Kind.Text) throw errorPath.refuse('it is no string, and no list of them');
  const steps = fields
    .slice(0, -1)
    .map((field) => (field.cardinality === 'single' ? field.enter : stepInto(field)));
  return [
    concat(
      ...steps,
      last.cardinality === 'single' ? last.read : concat([Op.SomeValue], last.asValue),
    ),
  ];
}

const sectionsOf = cached<Shape, Map<string, Int32Array>>(() => new Map());

/** A program with a section for each path. Those of the first queries are worked out once. */
function compileFields(
  codec: RegionCodec,
  paths: readonly string[],
  errorPath: ErrorPath,
  option: string,
): Program {
  const shape = shapeOf(codec, option);
  const known = sectionsOf(shape);
  const out = begin(codec);
  for (const path of paths) {
    let section = known.get(path);
    if (!section) {
      const columns = errorPath.within(path, () => columnsOf(shape, path, errorPath));
      section = concat([Op.Words, columns.length], ...columns);
      if (known.size < MAX_KNOWN_PATHS && path.length < 256) known.set(path, section);
    }
    out.putAll(section);
  }
  return out.finish();
}

export function compileWordIndex(codec: RegionCodec, given: unknown): Buffer {
  const errorPath = new ErrorPath('words');
  const out = compileFields(
    codec,
    readIndexPaths(given, MAX_FIELDS, errorPath),
    errorPath,
    'words',
  );
  return Buffer.from(out.buffer, 0, 4 * out.size);
}

/** Checks the options that say what to look for, and gives the others as they are. */
export function readSearch(given: unknown): {
  text: string;
  needsOne: boolean;
  prefix: boolean;
  fields: unknown;
  weights: unknown;
} {
  const options = new ErrorPath('search').readObject(given, OPTIONS);
  const { fields, weights, match = 'all', prefix = false } = options;
  const text = isText(options.text) ? options.text.toString() : options.text;
  if (typeof text !== 'string') throw new ErrorPath('search.text').required('a string', text);
  if (match !== 'all' && match !== 'any')
    throw new ErrorPath('search.match').expected("'all' or 'any'", match);
  if (typeof prefix !== 'boolean')
    throw new ErrorPath('search.prefix').expected('true or false', prefix);
  return { text, needsOne: match === 'any', prefix, fields, weights };
}

function readWeights(given: unknown, paths: readonly string[]): number[] {
  const weights = paths.map(() => 1);
  if (given === undefined) return weights;
  const errorPath = new ErrorPath('search.weights');
  if (!isPlain(given)) throw errorPath.expected('an object with a number for some fields', given);
  for (const [path, weight] of Object.entries(given)) {
    errorPath.enter(path);
    if (!paths.includes(path)) throw errorPath.refuse('it is not among the fields');
    if (
      weight !== undefined &&
      !(typeof weight === 'number' && weight >= 0 && weight <= MAX_WEIGHT)
    )
      throw errorPath.expected('a number from 0 to 1,000,000', weight);
    weights[paths.indexOf(path)] = weight ?? 1;
    errorPath.leave();
  }
  return weights;
}

/** Gives what tells its order from that of other searches. */
export function putSearch(out: Program, codec: RegionCodec, given: unknown, rows?: Rows): string {
  const { text, needsOne, prefix, fields, weights: givenWeights } = readSearch(given);
  const errorPath = new ErrorPath('search.fields');
  const paths = readIndexPaths(fields, MAX_FIELDS, errorPath);
  // In JSON it would pass for a property that no record has.
  const derived = rows && paths.find((path) => rows.startsWithName(path));
  if (derived !== undefined) {
    errorPath.enter(derived);
    throw errorPath.refuse('a search takes no joined or computed value');
  }
  const weights = readWeights(givenWeights, paths);
  const inner = compileFields(codec, paths, errorPath, 'search');
  out.put(Op.Search);
  out.put(needsOne ? 1 : 0);
  out.put(prefix ? 1 : 0);
  out.checkRoom(text.length / 4);
  if (!out.putShortText(text)) out.putRun(encodeCanonical(text));
  out.put(weights.length);
  for (const weight of weights) out.putReal(weight);
  out.putAll(inner.words.subarray(0, inner.size));
  inner.release();
  out.filters = out.searches = true;
  return `score ${prefix} ${weights.join()} ${text}`;
}
