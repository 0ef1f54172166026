// A line that ends in "error:" and a pattern must fail to compile with a message that matches it.
// Every other line must compile.
import { codec, open } from 'lmview';
import type { AnyCodec, Change, Changes, Codec, Codecs, Database, InputOf, JsonCodec, OwnedOf, WriteTxn } from 'lmview';
import type { ReplicaTxn } from 'lmview/nats';
import { message, type MessageCodec } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import { type City, CitySchema } from '../../gen/city_pb.js';
import { TestAllTypesProto3Schema } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { Colour, NodeSchema } from '../../gen/shapes_pb.js';

type Same<A, B> = [A, B] extends [B, A] ? (0 extends 1 & A ? false : true) : false;
declare function is<Expected>(): <Actual>(value: Actual, ...same: Same<Actual, Expected> extends true ? [] : [never]) => void;

interface Track { name: string; heights: number[]; start?: { lat: number }; at?: { seconds: bigint; nanos: number }; laps?: { value?: number }; by?: 'foot' | 'bike'; foot?: boolean; bike?: string; times: Record<string, number> }
interface Order {
  id: number; status: 'open' | 'paid'; stars: 1 | 2; note?: string; rating: number | null; createdAt: Date; address?: { city: string; floor?: number };
  tags: readonly string[]; grid: number[][]; attributes: Record<string, string>; stock: Record<string, { count: number }>; extra: unknown; 'a.b': number;
}

const env = open('unused');
const cities = env.database('cities', { key: codec.uint32, value: codec.compressed(message(CitySchema)) });
const nodes = env.database('nodes', { value: message(NodeSchema) });
const all = env.database('all', { value: message(TestAllTypesProto3Schema) });
const tracks = env.database('tracks', { value: message<Track>(new protobuf.Type('Track')) });
const loose = env.database('loose', { value: message(new protobuf.Type('Loose')) });
const orders = env.database('orders', { key: codec.uint32, value: codec.jsonOf<Order>() });
const counters = env.database('counters', { value: codec.jsonOf<Record<string, number>>() });
const plain = env.database('plain', { value: codec.json });
const logs = env.database('logs', { value: codec.text });
declare const own: Database<Codecs['string'], Codec<Order>>;
declare const txn: WriteTxn;
declare const remote: ReplicaTxn;

// Messages.
is<boolean>()(await cities.update(1, { population: { increment: 1 }, name: 'a', country: null, id: undefined }, { where: { population: { gt: 1 } } }));
is<boolean>()(txn.update(cities, 1, { name: txn.get(cities, 2)!.name, population: { set: 1 } }));
txn.update(nodes, 'a', { 'left.left.weight': { multiply: 2 }, left: { label: 'a' }, 'branch.left': txn.get(nodes, 'b'), count: { decrement: 1n }, maybe: { set: null }, colour: Colour.RED, blob: Uint8Array.of(1) });
txn.update(nodes, 'a', { deltas: { push: 1 }, 'left.deltas': { push: [1, 2] }, children: { push: { weight: 1 } }, 'left.children': [], extra: { any: [1] }, nickname: 'a' });
txn.update(nodes, 'a', { 'numbered.1': 'a', 'bigKeys.2': null, 'switches.true': { increment: 1 }, 'named.a.weight': { increment: 1 }, 'named.b': { label: 'b' }, numbered: { 1: 'a' } });
txn.update(nodes, 'a', { word: 'a', count: 1, choice: { case: 'branch', value: { weight: 1 } }, 'left.choice': null });
txn.update(all, 'a', { optionalTimestamp: new Date(), repeatedTimestamp: { push: new Date() }, optionalInt64Wrapper: { increment: 1n }, optionalDoubleWrapper: 1.5, 'optionalDuration.seconds': { increment: 1 } });
txn.update(tracks, 'a', { 'start.lat': { increment: 1 }, heights: { push: 1 }, at: new Date(), laps: { increment: 1 }, by: null, bike: 'a', 'times.a': { increment: 1 } });
txn.update(loose, 'a', { 'any.path': { increment: 1 } });
txn.update(cities, 'a', {}); // error: string
txn.update(cities, 1, { contry: 'DE' }); // error: 'contry' does not exist
txn.update(cities, 1, { name: 'a', contry: 'DE' }); // error: 'contry' does not exist
txn.update(cities, 1, { population: '5' }); // error: string
txn.update(cities, 1, { population: { set: '5' } }); // error: string
txn.update(cities, 1, { population: { increment: 1n } }); // error: bigint
txn.update(cities, 1, { population: { add: 1 } }); // error: 'add' does not exist
txn.update(cities, 1, { population: { push: 1 } }); // error: 'push' does not exist
txn.update(cities, 1, { name: { increment: 1 } }); // error: 'increment' does not exist
txn.update(cities, 1, {}, { where: { contry: 'DE' } }); // error: 'contry' does not exist
remote.update(cities, 1, { contry: 'DE' }); // error: 'contry' does not exist
txn.update(nodes, 'a', { 'left.lable': 'a' }); // error: left.lable
txn.update(nodes, 'a', { left: { lable: 'a' } }); // error: lable
txn.update(nodes, 'a', { left: { weight: { increment: 1 } } }); // error: not assignable
txn.update(nodes, 'a', { 'children.weight': 1 }); // error: children.weight
txn.update(nodes, 'a', { colour: { increment: 1 } }); // error: increment
txn.update(nodes, 'a', { deltas: { increment: 1 } }); // error: increment
txn.update(nodes, 'a', { deltas: { push: 'a' } }); // error: string
txn.update(nodes, 'a', { label: 'a', 'numbered.1': 1 }); // error: number
txn.update(nodes, 'a', { 'numbered.1': { increment: 1 } }); // error: increment
txn.update(nodes, 'a', { choice: { case: 'word', value: 1 } }); // error: not assignable
txn.update(nodes, 'a', { nickname: { increment: 1 } }); // error: increment
txn.update(all, 'a', { optionalTimestamp: 5 }); // error: 5|number
txn.update(tracks, 'a', { 'start.lon': 1 }); // error: start.lon

// JSON.
txn.update(orders, 1, { id: { increment: 1 }, status: 'paid', note: null, rating: { set: null }, createdAt: new Date(), 'address.city': 'a', 'address.floor': null, 'a\\.b': { multiply: 2 } });
txn.update(orders, 1, { tags: { push: 'a' }, grid: { push: [[1]] }, address: null, 'attributes.color': null, 'attributes.size': 'L', 'stock.ulm.count': { decrement: 1 }, 'stock.bonn': { count: 1 }, 'extra.a.b': { push: 1 } });
txn.update(counters, 'a', { any: { increment: 1 }, other: null });
txn.update(plain, 'a', { 'any.path': { increment: 1 }, other: [null] });
txn.update(orders, 1, { stauts: 'paid' }); // error: stauts
txn.update(orders, 1, { status: 'payed' }); // error: payed
txn.update(orders, 1, { id: null }); // error: null
txn.update(orders, 1, { 'address.city': null }); // error: null
txn.update(orders, 1, { note: { set: null } }); // error: null
txn.update(orders, 1, { address: { floor: 1 } }); // error: city
txn.update(orders, 1, { id: { increment: 1n } }); // error: bigint
txn.update(orders, 1, { id: new Date() }); // error: Date|toJSON
txn.update(orders, 1, { stars: { increment: 1 } }); // error: increment
txn.update(orders, 1, { note: { push: 'a' } }); // error: push
txn.update(orders, 1, { tags: { push: 1 } }); // error: number
txn.update(orders, 1, { grid: { push: [1] } }); // error: number
txn.update(orders, 1, { 'attributes.color': 1 }); // error: number|1
txn.update(counters, 'a', { any: 'a' }); // error: string
txn.update(plain, 'a', 5); // error: number|5

// Other codecs.
txn.update(logs, 'a', {}); // error: not assignable
txn.update(logs, 'a', () => ({})); // error: not assignable
txn.update(own, 'a', { id: 1 }); // error: not assignable|does not exist

// Functions.
await cities.update(1, (old) => (is<City>()(old), { name: old.name.trim(), population: { increment: 1 } }));
txn.update(nodes, 'a', (old) => ({ ...old, weight: 1, 'numbered.1': 'a' }));
txn.update(nodes, 'a', (old) => (old.weight > 0 ? { label: 'a' } : {}));
txn.update(nodes, 'a', (old) => old);
txn.update(tracks, 'a', (old) => ({ ...old, name: 'a' }));
txn.update(orders, 1, (old) => ({ ...old, status: 'paid' }));
txn.update(orders, 1, (old) => old);
txn.update(counters, 'a', (old) => ({ ...old, a: old.b }));
txn.update(plain, 'a', (old) => ({ a: old }));
txn.update(loose, 'a', (old) => ({ a: old.b }));
txn.update(cities, 1, () => ({ contry: 'DE' })); // error: contry
txn.update(cities, 1, (old) => ({ name: old.name, contry: 'DE' })); // error: contry
txn.update(cities, 1, (old) => ({ ...old, contry: 'DE' })); // error: contry
txn.update(cities, 1, (old) => ({ population: old.name })); // error: string
txn.update(nodes, 'a', () => ({ label: 'a', 'numbered.1': 1 })); // error: number
txn.update(orders, 1, (old) => ({ ...old, stauts: 'paid' })); // error: stauts
txn.update(cities, 1, async () => ({ name: 'a' })); // error: Promise
txn.update(plain, 'a', async () => ({ name: 'a' })); // error: Promise
txn.update(cities, 1, () => {}); // error: void

// Many.
is<number>()(txn.updateMany(cities, { where: { country: 'DE' }, orderBy: { population: 'desc' }, limit: 1 }, { population: { multiply: 2 } }));
is<number>()(await orders.updateMany({ join: { city: { from: cities, on: 'id' } }, where: { 'city.name': 'a' } }, (old) => ({ note: old.status }), { onProgress: ({ done }) => is<number>()(done), signal: AbortSignal.abort() }));
txn.updateMany(cities, { where: { contry: 'DE' } }, {}); // error: contry
txn.updateMany(cities, {}, (old) => ({ name: old.name, contry: 'DE' })); // error: contry
await cities.updateMany({}, (old) => ({ name: old.name, contry: 'DE' })); // error: contry
await cities.updateMany({ select: ['name'] }, {}); // error: select

// Watching.
for await (const change of cities.watch({ after: env.read((reader) => reader.changePosition(cities)), where: { country: 'DE' } })) {
  is<string>()(change.position);
  if (change.type === 'put') is<[number, City, City | undefined]>()([change.key, change.value, change.previous] as [typeof change.key, typeof change.value, typeof change.previous]);
  if (change.type === 'delete') is<City>()(change.previous);
  void change.value.name; // error: undefined
}
export const feed: AsyncIterable<Change<Codecs['string'], Codecs['text']>> = logs.watch({ where: { contains: 'a' } });
cities.watch({ where: { contry: 'DE' } }); // error: 'contry' does not exist
await cities.keepChanges({ maxAge: '1d' }); // error: string
await orders.createIndex('a', { fields: ['id'], expireAfter: 1, unit: 's' });
await orders.createIndex('a', { fields: ['id'], expireAfter: 1, unit: 'h' }); // error: not assignable
await orders.createIndex('a', { columns: ['id'], expireAfter: 1 }); // error: not assignable

// Annotations, and code that is generic over codecs.
interface Renaming { name: string }
declare const renaming: Renaming;
txn.update(tracks, 'a', renaming);
export const changes: Changes<MessageCodec<City>> = { population: { increment: 1 } };
export const paid: Changes<JsonCodec<Order>> = { status: 'paid' };
txn.update(orders, 1, () => paid);
export const databases: Database<AnyCodec, AnyCodec>[] = [cities, nodes, tracks, loose, orders, counters, plain, logs];
export const given = <K extends AnyCodec, V extends AnyCodec>(db: Database<K, V>, key: InputOf<K>, to: Changes<V>): Promise<boolean> => db.update(key, to);
export const computed = <K extends AnyCodec, V extends AnyCodec>(db: Database<K, V>, key: InputOf<K>, to: (old: OwnedOf<V>) => Changes<V>): boolean => txn.update(db, key, to);
