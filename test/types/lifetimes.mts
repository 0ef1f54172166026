// A line that ends in "error:" and a pattern must fail to compile with a message that matches it.
// Every other line must compile.
import { asUint8Array, codec, open, TextMap } from 'lmview';
import type { Bytes, Codec, ReadTxn, Text, Tuple, TxnResult } from 'lmview';
import { getExtension, message, toObject } from 'lmview/protobuf';
import type { List, View } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import { type City, CitySchema } from '../../gen/city_pb.js';
import * as proto2 from '../../gen/google/protobuf/test_messages_proto2_pb.js';
import { TestAllTypesProto3Schema } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { type Node, NodeSchema } from '../../gen/shapes_pb.js';

type Same<A, B> = [A, B] extends [B, A] ? (0 extends 1 & A ? false : true) : false;
declare function is<Expected>(): <Actual>(value: Actual, ...same: Same<Actual, Expected> extends true ? [] : [never]) => void;

const env = open('unused');
const db = env.database('db');
const cities = env.database('cities', { key: codec.uint32, value: message(CitySchema) });
const nodes = env.database('nodes', { value: message(NodeSchema) });
const view = (txn: ReadTxn): Bytes => txn.get(db, 'key')!;
declare const reader: ReadTxn;

// Views do not leave.
env.read((txn) => txn.get(db, 'key')); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => view(txn).text()); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => view(txn).borrow()); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => view(txn).numbers(Float64Array)); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => [view(txn)]); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => [1, view(txn)] as const); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => ({ a: 1, b: { c: [{ d: view(txn) }] } })); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => [[[[[[[[view(txn)]]]]]]]]); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => ({ a: { a: { a: { a: { a: { a: view(txn) } } } } } })); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => new Map([['key', view(txn)]])); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => new Map([[view(txn), 1]])); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => new Set([view(txn)])); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => new TextMap([['key', view(txn)]])); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => ({ later: Promise.resolve(view(txn)) })); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => () => view(txn)); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => (Math.random() ? 1 : view(txn))); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => txn); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => txn.keys(db)); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => txn.cursor(db)); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => [...txn.range(db)]); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => txn.get(cities, 1)); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => txn.get(cities, 1)?.name); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => txn.get(nodes, 'key')!.deltas); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => txn.get(nodes, 'key')!.deltas[Symbol.iterator]()); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => txn.get(nodes, 'key')!.numbered.keys()); // error: ViewMustNotLeaveItsTransaction
env.read((txn) => txn.get(nodes, 'key')!.choice); // error: ViewMustNotLeaveItsTransaction
void env.write((txn) => view(txn)); // error: ViewMustNotLeaveItsTransaction
env.writeSync((txn) => void txn.nested((child) => view(child))); // error: ViewMustNotLeaveItsTransaction

// Callbacks are not async.
env.read((txn) => Promise.resolve(view(txn))); // error: CallbackMustNotBeAsync
env.read(async () => await Promise.resolve(1)); // error: CallbackMustNotBeAsync
void env.write(async () => await Promise.resolve()); // error: CallbackMustNotBeAsync
env.writeSync(async () => await Promise.resolve()); // error: CallbackMustNotBeAsync

// Nothing writes through a view, a loan or a read transaction.
view(reader)[0] = 1; // error: can't be used to index type 'Bytes'
view(reader).setUint8(0, 1); // error: 'setUint8' does not exist
view(reader).borrow()[0] = 1; // error: only permits reading
view(reader).borrow().fill(0); // error: 'fill' does not exist
view(reader).borrow().subarray().sort(); // error: 'sort' does not exist
new Uint8Array(view(reader).borrow().buffer); // error: 'buffer' does not exist
process.stdout.write(view(reader).borrow()); // error: 'BorrowedArray' is not assignable
reader.get(cities, 1)!.population = 1; // error: read-only property
env.read((txn) => txn.put(db, 'key', 'value')); // error: 'put' does not exist on type 'ReadTxn'
reader.cursor(db).delete(); // error: 'delete' does not exist on type 'Cursor

// Codecs type keys and values.
reader.get(cities, 'one'); // error: not assignable to parameter of type 'number'
void cities.put(1, { population: 'many' }); // error: not assignable to type 'number
void cities.put(1, { nmae: 'typo' }); // error: 'nmae' does not exist
void cities.put(1, reader.get(nodes, 'key')!); // error: not assignable

// Owned results need no casts.
class Tally {
  #count = 0;
  add(): number {
    return ++this.#count;
  }
}
type Json = string | number | null | Json[] | { [name: string]: Json };
declare const json: Json;
const everything = env.database('all', { value: message(TestAllTypesProto3Schema) });
const tuples = env.database('tuples', { key: codec.tuple, value: codec.json });
is<void>()(env.read(() => {}));
is<number>()(env.read((txn) => txn.count(db)));
is<boolean>()(env.read((txn) => txn.has(db, 'key')));
is<Buffer | undefined>()(env.read((txn) => txn.get(db, 'key')?.copy()));
is<string[]>()(env.read((txn) => [...txn.keys(db)]));
is<{ at: Date; names: Map<string, bigint[]> }>()(env.read(() => ({ at: new Date(), names: new Map([['a', [1n]]]) })));
is<readonly [1, string]>()(env.read((txn) => [1, view(txn).toString()] as const));
is<Tally>()(env.read(() => new Tally()));
is<Json>()(env.read((): Json => json));
is<TextMap<number>>()(env.read(() => new TextMap<number>()));
is<{ sent: Promise<boolean> }>()(env.read(() => ({ sent: Promise.resolve(true) })));
is<Error | URL>()(env.read(() => (Math.random() ? new Error('') : new URL('file:'))));
is<City[]>()(env.read((txn) => Array.from(txn.values(cities), toObject)));
is<Node>()(env.read((txn) => toObject(txn.get(nodes, 'key')!)));
is<string>()(env.read((txn) => toObject(txn.get(everything, 'key')!)).optionalString);
is<Tuple[]>()(env.read((txn) => [...txn.keys(tuples)]));
is<unknown>()(env.read((txn) => txn.get(tuples, ['a', 1])));
is<Promise<boolean>>()(env.write((txn) => txn.put(cities, 1, { name: view(txn).text() })));
is<City | undefined>()(cities.get(1));
is<Buffer | undefined>()(db.get('key'));
is<Uint8Array>()(asUint8Array(view(reader).borrow()));
export function logged<T>(fn: (txn: ReadTxn) => TxnResult<T>): T {
  return env.read<T>(fn);
}

export const load = <T,>(parse: (text: string) => T): T => env.read((txn) => parse(view(txn).toString()));
export const save = <T,>(make: () => T): Promise<{ made: T[] }> => env.write((txn) => ({ made: [txn.nested(make), env.writeSync(make)] }));
export const inferred = <T,>(fn: (txn: ReadTxn) => TxnResult<T>): T => env.read(fn);
is<number>()(env.read.bind(env)((txn) => txn.count(db)));
is<typeof cities>()(env.writeSync(() => ({ db: cities, env })).db);
is<string[]>()(env.read((txn) => txn.get(nodes, 'key')!.children.map((child) => String(child.label))));
env.read((txn) => txn.get(nodes, 'key')!.children.filter(() => true)); // error: ViewMustNotLeaveItsTransaction
env.writeSync((txn) => txn); // error: ViewMustNotLeaveItsTransaction
void everything.put('key', { optionalTimestamp: new Date(), repeatedTimestamp: [new Date()] });
void tuples.put([{ type: 'uuid', value: new Uint8Array(16) }], 1);

// A user's codec.
const dates: Codec<Date> = { encode: (date) => date.toISOString(), decode: (bytes) => new Date(bytes.toString()) };
is<Date | undefined>()(env.database('dates', { value: dates }).get('key'));
const inline = { encode: (n: number) => String(n), decode: (bytes: Bytes) => Number(bytes.toString()) };
is<number | undefined>()(env.database('numbers', { value: inline }).get('key'));

// View types follow the generated types.
const node = reader.get(nodes, 'key')!;
is<Text>()(node.label);
is<Bytes>()(node.blob);
is<number | undefined>()(node.maybe);
is<Text | undefined>()(node.nickname);
is<View<Node> | undefined>()(node.left);
is<List<number>>()(node.deltas);
is<number | undefined>()(node.named.get('key')?.children.at(0)?.weight);
is<Text | undefined>()(node.numbered.get(1));
is<Node['extra']>()(node.extra);
if (node.choice.case === 'count') is<bigint>()(node.choice.value);
if (node.choice.case === 'word') is<Text>()(node.choice.value);
void nodes.put('key', { left: node, children: [{ choice: { case: 'word', value: 'a' } }], named: { a: {} }, extra: { a: [1] } });
void nodes.put('key', toObject(node));
is<number>()(getExtension(message(proto2.TestAllTypesProto2Schema).decode(view(reader)), proto2.extension_int32));

const type = new protobuf.Type('City');
is<Text>()(message<{ name: string; population: number }>(type).decode(view(reader)).name);
is<number>()(env.read((txn) => Number(txn.get(env.database('loose', { value: message(type) }), 'key')?.population)));
void env.database('loose', { value: message(type) }).put('key', { name: 'a', list: [1] });
const chosen = message<{ word?: string; count?: number; choice?: 'word' | 'count'; state: 'on' | 'off' }>(type, { defaults: true }).decode(view(reader));
is<'word' | 'count' | undefined>()(chosen.choice);
is<Text>()(message<{ name: string; sortBy: 'name' }>(type).decode(view(reader)).sortBy);
is<Text>()(chosen.state);
export const listed = [CitySchema].map(message);
