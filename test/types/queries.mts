// A line that ends in "error:" and a pattern must fail to compile with a message that matches it.
// Every other line must compile.
import { codec, open } from 'lmview';
import type { AnyCodec, Bounds, Database, InputOf, Query, ReadTxn, Where, WriteTxn } from 'lmview';
import { message, type MessageCodec } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import { type City, CitySchema } from '../../gen/city_pb.js';
import { TestAllTypesProto3Schema } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { Colour, NodeSchema } from '../../gen/shapes_pb.js';

type Same<A, B> = [A, B] extends [B, A] ? (0 extends 1 & A ? false : true) : false;
declare function is<Expected>(): <Actual>(value: Actual, ...same: Same<Actual, Expected> extends true ? [] : [never]) => void;

interface Track { name: string; heights: number[]; start?: { lat: number }; at?: { seconds: bigint; nanos: number } }

const env = open('unused');
const cities = env.database('cities', { key: codec.uint32, value: message(CitySchema) });
const nodes = env.database('nodes', { value: message(NodeSchema) });
const all = env.database('all', { value: message(TestAllTypesProto3Schema) });
const tracks = env.database('tracks', { value: message<Track>(new protobuf.Type('Track')) });
const loose = env.database('loose', { value: message(new protobuf.Type('Loose')) });
const logs = env.database('logs', { value: codec.text });
const blobs = env.database('blobs');
const tuples = env.database('tuples', { value: codec.tuple });
declare const txn: WriteTxn;

// Conditions.
const query = { where: { country: 'DE', name: { startsWith: 'Mü' }, population: { gte: 1000 } }, orderBy: { population: 'desc' }, limit: 10 } as const;
txn.values(cities, query);
txn.deleteMany(cities, { where: { OR: [{ id: { in: [1, 2] } }, { NOT: { name: { not: { contains: 'a' }, mode: 'insensitive' } } }] } });
txn.count(cities, { where: { name: txn.get(cities, 1)!.name } });
txn.count(nodes, { where: { left: { left: null }, 'left.left.label': 'a', branch: { not: null }, word: null, count: { gt: 5n, lt: 9 }, maybe: { in: [null, 1] } } });
txn.count(nodes, { where: { colour: { in: [Colour.RED, 'RED'] }, blob: { startsWith: Uint8Array.of(1) }, nickname: { contains: 'a' }, extra: null } });
txn.count(nodes, { where: { deltas: { has: 1, some: { gt: 1 } }, children: { every: { weight: 1 } }, named: { has: 'a', some: { key: { startsWith: 'a' }, value: { weight: 1 } } }, numbered: { has: 1 }, bigKeys: { has: 1n } } });
txn.count(all, { where: { optionalTimestamp: { gt: new Date() }, repeatedTimestamp: { has: new Date() }, repeatedInt32Wrapper: { has: 1 }, 'optionalDuration.seconds': 1n, optionalBool: true } });
txn.count(tracks, { where: { 'start.lat': { gt: 1 }, heights: { isEmpty: false }, at: { lt: new Date() } } });
txn.range(loose, { where: { any: { thing: 1 } }, orderBy: { 'any.path': 'asc' } });
txn.count(logs, { where: { contains: 'ERROR', mode: 'insensitive', NOT: { endsWith: 'ok' } } });
txn.count(blobs, { where: { contains: 'ERROR' } });
txn.count(cities, { where: { contry: 'DE' } }); // error: 'contry' does not exist
txn.count(cities, { where: { OR: [{ contry: 'DE' }] } }); // error: 'contry' does not exist
txn.count(cities, { where: { country: 5 } }); // error: 5|number
txn.count(cities, { where: { population: '5' } }); // error: 5|string
txn.count(cities, { where: { population: 5n } }); // error: 5n|bigint
txn.count(cities, { where: { population: { contains: 5 } } }); // error: 'contains' does not exist
txn.count(cities, { where: { population: { in: 5 } } }); // error: not assignable
txn.count(cities, { where: { name: { like: 'a' } } }); // error: 'like' does not exist
txn.count(cities, { where: { name: null } }); // error: null
txn.count(cities, { where: { NOT: [{ id: 1 }] } }); // error: not assignable|in common
txn.count(nodes, { where: { 'left.lable': 'a' } }); // error: 'left.lable'' does not exist
txn.count(nodes, { where: { 'children.weight': 1 } }); // error: does not exist
txn.count(nodes, { where: { choice: 'word' } }); // error: 'choice' does not exist
txn.count(nodes, { where: { maybe: { gt: null } } }); // error: null
txn.count(nodes, { where: { deltas: 1 } }); // error: in common|not assignable
txn.count(nodes, { where: { deltas: { has: 'a' } } }); // error: string
txn.count(nodes, { where: { children: { some: { weigth: 1 } } } }); // error: 'weigth' does not exist
txn.count(nodes, { where: { blob: { mode: 'insensitive' } } }); // error: 'mode' does not exist
txn.count(all, { where: { optionalTimestamp: 5 } }); // error: 5|number
txn.count(logs, { where: { name: 'a' } }); // error: 'name' does not exist
txn.count(tuples, { where: { a: 1 } }); // error: not assignable

// Order.
txn.range(nodes, { orderBy: [{ 'left.weight': 'asc' }, { nickname: 'desc' }, { word: 'asc' }] });
txn.range(all, { orderBy: { optionalTimestamp: 'asc' } });
txn.range(cities, { orderBy: { population: 'down' } }); // error: down
txn.range(cities, { orderBy: { people: 'asc' } }); // error: 'people' does not exist
txn.range(nodes, { orderBy: { deltas: 'asc' } }); // error: 'deltas' does not exist
txn.range(nodes, { orderBy: { left: 'asc' } }); // error: 'left' does not exist
txn.range(logs, { orderBy: { value: 'asc' } }); // error: 'value' does not exist|not assignable

// Aggregates.
const [first] = env.read((reader) => reader.aggregate(cities, { groupBy: ['country'], sum: ['population'], max: ['name'] }));
is<string>()(first.group.country);
is<[number, number, string | null]>()([first.count, first.sum.population, first.max.name] as [number, number, string | null]);
const totals = txn.aggregate(nodes, { sum: ['count', 'left.weight'], avg: ['count'], min: ['blob'] });
is<{ count: bigint; 'left.weight': number }>()(totals.sum);
is<number | null>()(totals.avg.count);
is<Uint8Array | null>()(totals.min.blob);
is<number | null>()((await nodes.aggregate({ groupBy: ['maybe'], threads: 1 }))[0].group.maybe);
is<number>()((await tuples.aggregate()).count);
txn.aggregate(loose, { groupBy: ['any'], sum: ['thing'] });
void first.avg; // error: 'avg' does not exist
void first.sum.id; // error: 'id' does not exist
txn.aggregate(cities, { sum: ['name'] }); // error: name
txn.aggregate(cities, { groupBy: ['contry'] }); // error: contry
txn.aggregate(cities, { where: { contry: 'DE' }, sum: ['id'] }); // error: contry
txn.aggregate(cities, { threads: 2 }); // error: threads

// Pages are owned, and ranges still borrow.
const page = await cities.find({ ...query, signal: AbortSignal.timeout(5) });
is<City>()(page.entries[0].value);
is<number>()(page.entries[0].key);
await cities.find({ ...query, after: page.after });
await cities.find({ where: { contry: 'DE' } }); // error: 'contry' does not exist
env.read((reader) => [...reader.values(cities, query)]); // error: ViewMustNotLeaveItsTransaction
env.read((reader) => reader.deleteMany(cities, query)); // error: 'deleteMany' does not exist

// Indexes.
await nodes.createIndex('a', { fields: ['label', 'left.weight', 'deltas', 'children.label', 'word'], unique: true, onProgress: ({ done }) => is<number>()(done) });
await loose.createIndex('a', { fields: ['any.path'] });
is<'building' | 'ready' | 'stale'>()(cities.indexes()[0].state);
await cities.createIndex('a', { fields: ['contry'] }); // error: contry
await nodes.createIndex('a', { fields: ['named'] }); // error: named
await nodes.createIndex('a', { fields: ['children'] }); // error: children
await tuples.createIndex('a', { fields: ['a'] }); // error: not assignable
await nodes.createIndex('a', { columns: ['label', 'left.weight', 'deltas', 'children', 'children.label', 'word', 'named', 'numbered.1', 'nickname'], onProgress: ({ done }) => is<number>()(done) });
await tracks.createIndex('a', { columns: ['at', 'heights', 'start.lat'] });
await loose.createIndex('a', { columns: ['any.path'] });
is<string[] | undefined>()(cities.indexes()[0].columns);
is<{ total: number; skipped: number } | undefined>()(txn.explain(cities).segments);
await cities.createIndex('a', { columns: ['contry'] }); // error: contry
await nodes.createIndex('a', { columns: ['left.wieght'] }); // error: wieght
await nodes.createIndex('a', { columns: ['left'] }); // error: left
await nodes.createIndex('a', { columns: ['label'], unique: true }); // error: not assignable
await nodes.createIndex('a', { columns: ['label'], fields: ['label'] }); // error: not assignable
await tuples.createIndex('a', { columns: ['a'] }); // error: not assignable

// Code that is generic over databases.
export const where: Where<MessageCodec<City>> = { country: 'DE' };
export const databases: Database<AnyCodec, AnyCodec>[] = [cities, nodes, logs, tuples];
export const bounded = <K extends AnyCodec, V extends AnyCodec>(reader: ReadTxn, db: Database<K, V>, bounds: Bounds<InputOf<K>>): number => reader.count(db, bounds);
export const searched = <K extends AnyCodec, V extends AnyCodec>(reader: ReadTxn, db: Database<K, V>, search: Query<K, V>): number => reader.count(db, search);
