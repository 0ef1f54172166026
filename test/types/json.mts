// A line that ends in "error:" and a pattern must fail to compile with a message that matches it.
// Every other line must compile.
import { codec, open } from 'lmview';
import type { AnyCodec, BuiltInCodec, Codec, Codecs, Database, InputOf, JsonCodec, OwnedOf, Query, Text, ViewOf, Where, WriteTxn } from 'lmview';
import { message } from 'lmview/protobuf';
import { CitySchema } from '../../gen/city_pb.js';

type Same<A, B> = [A, B] extends [B, A] ? (0 extends 1 & A ? false : true) : false;
declare function is<Expected>(): <Actual>(value: Actual, ...same: Same<Actual, Expected> extends true ? [] : [never]) => void;

interface Line { sku: string; quantity: number; price?: number; notes: string[] }
type Payment = { kind: 'card'; last4: string } | { kind: 'cash'; change: number };
type Value = string | number | boolean | null | Value[] | { [name: string]: Value };
interface Order {
  id: number; status: 'open' | 'paid'; ref: string | number; urgent: boolean; note?: string; rating: number | null; createdAt: Date;
  size: { width: number; mode: string }; address?: { city: string; since: Date }; payment: Payment; lines: Line[]; tags: readonly string[]; scores?: (number | null)[];
  owner: string | string[]; attributes: Record<string, string>; stock: Record<string, { count: number; place: string }>; extra: unknown; value: Value; 'a.b': number; parent?: Order;
}
type Customer = { name: string; visits: number[]; span: { seconds: number; nanos: number }; boxed: { value: number }; choice: { case: 'a'; value: number } };

const env = open('unused');
const orders = env.database('orders', { key: codec.uint32, value: codec.jsonOf<Order>() });
const customers = env.database('customers', { key: codec.uint32, value: codec.compressed(codec.jsonOf<Customer>()) });
const payments = env.database('payments', { value: codec.jsonOf<Payment>() });
const counters = env.database('counters', { value: codec.jsonOf<Record<string, number>>() });
const partly = env.database('partly', { value: codec.jsonOf<{ id: number; [name: string]: unknown }>() });
const plain = env.database('plain', { value: codec.json });
const packed = env.database('packed', { value: codec.compressed(codec.json) });
const cities = env.database('cities', { key: codec.uint32, value: message(CitySchema) });
declare const txn: WriteTxn;
declare const text: Text;

// Values.
is<Order | undefined>()(orders.get(1));
is<Customer | undefined>()(txn.get(customers, 1));
is<unknown>()(plain.get('a'));
await payments.put('a', { kind: 'cash', change: 1 });
await payments.put('a', { kind: 'cash' }); // error: change

// Conditions.
txn.count(orders, { where: { id: { in: [1, 2] }, status: 'paid', urgent: true, ref: { in: ['a', 1], startsWith: 'a' }, OR: [{ note: null }, { NOT: { rating: { not: null, gt: 3 } } }] } });
txn.count(orders, { where: { status: { gte: 'p', contains: 'ai', mode: 'insensitive' }, note: text, createdAt: { gte: new Date(), lt: '2030' }, 'address.since': new Date(), 'a\\.b': 1 } });
txn.count(orders, { where: { address: { city: null }, 'address.city': null, size: { width: { gt: 1 } }, 'size.mode': 'a', parent: { not: null }, 'parent.parent.id': 1 } });
txn.count(orders, { where: { payment: { kind: 'card', last4: '1' }, 'payment.change': null, owner: { OR: ['a', { has: 'a' }] } } });
txn.count(orders, { where: { tags: { has: 'a', hasSome: ['b'], hasEvery: ['c'], isEmpty: false, none: { endsWith: 'd' } }, scores: { some: null }, lines: { every: { price: null, notes: { has: 'a' } } } } });
txn.count(orders, { where: { 'attributes.color': { in: ['red', null] }, attributes: { size: 'L', OR: [{ a: 'b' }] }, 'stock.berlin.count': { gt: 1 }, stock: { bonn: { count: 1 }, 'ulm.place': 'a' } } });
txn.count(orders, { where: { extra: { any: { thing: 1 } }, 'extra.a.b': 1, value: { a: { has: 1 } }, 'value.a.b': 'c' } });
txn.count(customers, { where: { 'span.seconds': 1, boxed: { value: 1 }, 'choice.case': 'a' } });
txn.deleteMany(payments, { where: { kind: 'cash', last4: null } });
txn.count(counters, { where: { a: { gt: 1 }, OR: [{ b: null }] } });
txn.count(partly, { where: { id: 1, other: 'a' } });
txn.count(orders, { where: { stauts: 'paid' } }); // error: 'stauts' does not exist
txn.count(orders, { where: { OR: [{ id: 1, stauts: 'paid' }] } }); // error: 'stauts' does not exist
txn.count(orders, { where: { status: 'payed' } }); // error: payed
txn.count(orders, { where: { status: { in: ['payed'] } } }); // error: payed
txn.count(orders, { where: { id: '1' } }); // error: string|"1"
txn.count(orders, { where: { id: 1n } }); // error: bigint|1n
txn.count(orders, { where: { id: new Date() } }); // error: Date
txn.count(orders, { where: { id: null } }); // error: null
txn.count(orders, { where: { 'size.width': null } }); // error: null
txn.count(orders, { where: { rating: { gt: null } } }); // error: null
txn.count(orders, { where: { id: { contains: '1' } } }); // error: 'contains' does not exist
txn.count(orders, { where: { ref: true } }); // error: true|boolean
txn.count(orders, { where: { createdAt: { gt: 5 } } }); // error: number
txn.count(orders, { where: { address: { citty: 'a' } } }); // error: 'citty' does not exist
txn.count(orders, { where: { size: { '\\mode': 'a' } } });
txn.count(orders, { where: { size: { '\\mode': 1 } } }); // error: not assignable
txn.count(orders, { compute: { id: { add: ['id', 1] } } }); // error: NameMustBeNew
txn.count(orders, { where: { size: { mode: 'a' } } }); // error: 'mode' does not exist
txn.count(orders, { where: { 'payment.kind': 'cheque' } }); // error: cheque
txn.count(orders, { where: { tags: 'a' } }); // error: not assignable|in common
txn.count(orders, { where: { tags: { has: 1 } } }); // error: number
txn.count(orders, { where: { lines: { some: { skuu: 'a' } } } }); // error: 'skuu' does not exist
txn.count(orders, { where: { 'lines.sku': 'a' } }); // error: does not exist
txn.count(orders, { where: { 'attributes.color': 1 } }); // error: number|1
txn.count(orders, { where: { attributes: 'red' } }); // error: not assignable|in common
txn.count(orders, { where: { attributes: { color: 1 } } }); // error: number|1
txn.count(orders, { where: { 'stock.berlin.count': 'a' } }); // error: string|"a"
txn.count(orders, { where: { stock: { berlin: { cuont: 1 } } } }); // error: cuont
txn.count(orders, { where: { 'a.b': 1 } }); // error: does not exist
txn.count(customers, { where: { nam: 'a' } }); // error: 'nam' does not exist
txn.count(customers, { where: { span: new Date() } }); // error: Date
txn.count(counters, { where: { a: 'b' } }); // error: string|"b"
txn.count(partly, { where: { id: 'a' } }); // error: string|"a"

// The rarer kinds of property.
enum Level { Low, High }
interface Rare { point: [number, number]; 5: string; years: Record<number, string>; run(): void; loose: ReturnType<typeof JSON.parse>; bag: object; level: Level; sizes: Record<'s' | 'm', number>; days: Date[] }
const rare = env.database('rare', { value: codec.jsonOf<Rare>() });
const [odd] = txn.values(rare, { where: { point: { has: 1 }, 5: 'a', 'years.2030': 'a', 'loose.a': 1, 'bag.a': 1, level: Level.Low, 'sizes.s': 1, days: { has: new Date() } }, select: ['point', '5', 'years.2030', 'loose', 'level', 'days'] });
is<{ point: [number, number]; 5: string; 'years.2030': string | null; loose: unknown; level: Level; days: string[] }>()(odd);
txn.count(rare, { where: { 'sizes.l': 1 } }); // error: sizes.l
txn.range(rare, { select: ['run'] }); // error: run

// Order and selection.
txn.range(orders, { orderBy: [{ ref: 'asc' }, { createdAt: 'desc' }, { 'attributes.size': 'asc' }, { 'stock.ulm.count': 'asc' }, { 'extra.a': 'asc' }, { 'parent.urgent': 'asc' }] });
const { entries } = await orders.find({ select: ['status', 'ref', 'note', 'rating', 'createdAt', 'size.width', 'address', 'address.city', 'payment.last4', 'a\\.b'] });
is<{ status: 'open' | 'paid'; ref: string | number; note: string | null; rating: number | null; createdAt: string; 'size.width': number; address: { city: string; since: string } | null; 'address.city': string | null; 'payment.last4': string | null; 'a\\.b': number }>()(entries[0].value);
const [whole] = txn.values(orders, { select: ['lines', 'payment', 'owner', 'attributes', 'attributes.a\\.b', 'stock.ulm.count', 'extra.a', 'value'] });
is<{ lines: Line[]; payment: Payment; owner: string | string[]; attributes: Record<string, string>; 'attributes.a\\.b': string | null; 'stock.ulm.count': number | null; 'extra.a': unknown; value: Value }>()(whole);
is<Order[]>()(env.read((reader) => [...reader.values(orders, { where: { id: 1 } })]));
txn.range(orders, { orderBy: { idd: 'asc' } }); // error: 'idd' does not exist
txn.range(orders, { orderBy: { tags: 'asc' } }); // error: 'tags' does not exist
txn.range(orders, { orderBy: { address: 'asc' } }); // error: 'address' does not exist
txn.range(orders, { select: ['address.citty'] }); // error: citty

// Aggregates.
const [group] = await orders.aggregate({
  groupBy: ['status', 'owner', 'address.city', 'urgent'], sum: ['id', 'ref', 'stock.ulm.count'], avg: ['rating'], min: ['createdAt'], max: ['ref'], countDistinct: ['note'], percentile: { id: [50] },
  groups: { where: { 'group.status': 'paid', 'min.createdAt': { gt: new Date() }, sum: { ref: { gt: 1 } } }, orderBy: { 'max.ref': 'desc' } },
});
is<{ status: 'open' | 'paid'; owner: string | null; 'address.city': string | null; urgent: boolean }>()(group.group);
is<{ id: number; ref: number; 'stock.ulm.count': number }>()(group.sum);
is<[{ createdAt: string | null }, { ref: string | number | null }]>()([group.min, group.max] as [typeof group.min, typeof group.max]);
txn.aggregate(orders, { sum: ['note'] }); // error: note
txn.aggregate(orders, { avg: ['stock.ulm.cuont'] }); // error: cuont
txn.aggregate(orders, { groupBy: ['lines'] }); // error: lines
txn.aggregate(orders, { min: ['idd'] }); // error: idd
txn.aggregate(orders, { countDistinct: ['idd'] }); // error: idd
txn.aggregate(orders, { percentile: { status: [50] } }); // error: status
txn.aggregate(orders, { groupBy: ['status'], groups: { where: { 'group.status': 'payed' } } }); // error: payed

// Computed values.
const [computed] = txn.values(orders, {
  compute: {
    twice: { multiply: ['id', 2n] }, next: { add: [1n, 'ref'] }, band: { bucket: 'extra.a', size: 10 }, count: { length: 'lines' }, folded: { fold: 'status' }, day: { truncate: 'createdAt', to: 'day' },
    hour: { part: 'id', of: 'hour', unit: 's' }, label: { if: { twice: { gt: 1 }, tags: { has: 'a' } }, then: 'status', else: { value: 'none' } }, either: { coalesce: ['ref', 0] },
  },
  where: { day: { lt: new Date() }, label: 'none', either: 'a' }, orderBy: { either: 'asc' },
  select: ['twice', 'next', 'band', 'count', 'folded', 'day', 'hour', 'label', 'either'],
});
is<{ twice: number | null; next: number | null; band: number | null; count: number | null; folded: string | null; day: Date | null; hour: number | null; label: string | null; either: string | number | null }>()(computed);
txn.count(orders, { compute: { a: { add: ['idd', 1] } } }); // error: idd
txn.count(orders, { compute: { a: { add: ['note', 1] } } }); // error: note
txn.count(orders, { compute: { a: { length: 'attributes' } } }); // error: attributes
txn.count(orders, { compute: { a: { if: { stauts: 'paid' }, then: 1 } } }); // error: stauts
txn.count(orders, { compute: { status: 1 } }); // error: NameMustBeNewAndHaveNoDot
txn.count(orders, { compute: { a: 'id' }, where: { a: 'b' } }); // error: string

// Unnest.
const [item] = txn.aggregate(orders, { unnest: { path: 'lines', where: { quantity: { gt: 1 } } }, where: { lines: { isEmpty: false } }, compute: { cost: { multiply: ['lines.quantity', 'lines.price'] }, dear: { if: { 'lines.price': null }, then: 1 } }, groupBy: ['lines.sku', 'lines.price'], sum: ['cost'] });
is<{ group: { 'lines.sku': string; 'lines.price': number | null }; count: number; sum: { cost: number } }>()(item);
is<{ tags: string }>()(txn.aggregate(orders, { unnest: { path: 'tags', where: { startsWith: 'a' } }, groupBy: ['tags'] })[0].group);
is<{ scores: number | null }>()(txn.aggregate(orders, { unnest: 'scores', groupBy: ['scores'], sum: ['scores'] })[0].group);
txn.aggregate(orders, { unnest: 'attributes' }); // error: attributes
txn.aggregate(orders, { unnest: 'lines', sum: ['lines.prize'] }); // error: prize
txn.aggregate(orders, { unnest: { path: 'lines', where: { prize: 1 } } }); // error: prize
txn.aggregate(orders, { sum: ['lines.price'] }); // error: lines.price

// Joins, within a format and across them.
const join = { customer: { from: customers, on: 'id' }, city: { from: cities, on: 'id' }, more: { from: plain, on: 'customer.name' } } as const;
const page = await orders.find({ join, where: { customer: { name: null }, 'customer.name': { contains: 'a' }, 'city.population': 1, 'more.a.b': 1, more: null }, orderBy: { 'customer.name': 'asc' } });
is<Customer | undefined>()(page.entries[0].joined.customer);
is<{ customer: Customer | null; 'customer.name': string | null; 'city.name': string | null; 'more.a': unknown }>()([...txn.values(orders, { join, select: ['customer', 'customer.name', 'city.name', 'more.a'] })][0]);
is<{ 'c.visits': number }>()(txn.aggregate(cities, { join: { c: { from: customers, on: 'id' } }, unnest: 'c.visits', sum: ['c.visits'] }).sum);
txn.count(orders, { join, where: { 'customer.nam': 'a' } }); // error: customer.nam
txn.count(orders, { join, where: { 'customer.name': 1 } }); // error: number|1
txn.count(orders, { join: { customer: { from: customers, on: 'idd' } } }); // error: idd

// Indexes.
await orders.createIndex('a', { fields: ['status', 'address.city', 'tags', 'lines.sku', 'attributes.color', 'extra.a', 'a\\.b'], unique: true });
await orders.createIndex('a', { columns: ['ref', 'createdAt', 'lines', 'lines.price', 'stock.ulm.count'] });
await customers.createIndex('a', { fields: ['name'] });
await orders.createIndex('a', { fields: ['stauts'] }); // error: stauts
await orders.createIndex('a', { fields: ['address'] }); // error: address
await orders.createIndex('a', { fields: ['lines.notes'] }); // error: lines.notes
await orders.createIndex('a', { columns: ['lines.skuu'] }); // error: skuu
await orders.createIndex('a', { columns: ['attributes'] }); // error: attributes

// With no type.
txn.range(plain, { where: { a: 1, 'b.c': { has: 'd' }, OR: [{ e: { f: null } }] }, orderBy: { 'any.path': 'asc' } });
is<{ a: unknown; 'b.c': unknown }>()((await packed.find({ where: { a: 1 }, select: ['a', 'b.c'] })).entries[0].value);
const [any] = await plain.aggregate({ unnest: { path: 'a', where: { b: 1 } }, join: { j: { from: packed, on: 'a.c' } }, compute: { d: { add: ['a.e', 'j.f'] }, e: 'g', day: { truncate: 'g', to: 'day' }, f: { if: { h: 1 }, then: 'h' } }, where: { h: 1, d: 2 }, groupBy: ['day', 'k'], sum: ['d', 'e', 'l'], avg: ['l'], min: ['l'], countDistinct: ['l'], percentile: { l: [50] }, groups: { where: { 'group.k': 'a' }, orderBy: { 'sum.d': 'asc' } } });
is<{ group: { day: Date | null; k: unknown }; count: number; sum: { d: number; e: number; l: number }; avg: { l: number | null }; min: { l: unknown }; countDistinct: { l: number }; percentile: { l: [number | null] } }>()(any);
await plain.createIndex('a', { fields: ['any.path'] });
await packed.createIndex('a', { columns: ['any.path'] });
txn.range(plain, { orderBy: { a: 'down' } }); // error: down

// A user's own codec takes no query, even if it is made from this one.
declare const own: Codec<Order>;
txn.count(env.database('own', { value: own }), { where: { id: 1 } }); // error: not assignable
txn.count(env.database('own', { value: codec.compressed(own) }), { where: { id: 1 } }); // error: not assignable
txn.count(env.database('own', { value: { ...codec.json } }), { where: { id: 1 } }); // error: not assignable

// Annotations, and code that is generic over codecs.
export const builtIn: BuiltInCodec<unknown> = codec.json;
export const back: Codecs['json'] = builtIn;
export const cast = codec.json as Codec<Order>;
export const untyped: Database<Codecs['string'], BuiltInCodec<unknown>> = plain;
export const typed: Database<Codecs['uint32'], JsonCodec<Customer>> = customers;
export const databases: Database<AnyCodec, AnyCodec>[] = [orders, customers, plain];
export const where: Where<JsonCodec<Order>> = { status: 'paid' };
export const anyWhere: Where<JsonCodec> = { any: 1 };
export interface Paid extends Where<JsonCodec<Order>> { status: 'paid' }
export const shrunk = <C extends AnyCodec>(inner: C): BuiltInCodec<ViewOf<C>, InputOf<C>, OwnedOf<C>> => codec.compressed(inner);
export const found = <T,>(db: Database<Codecs['string'], JsonCodec<T>>, query: Query<Codecs['string'], JsonCodec<T>>): T[] => [...txn.values(db, query)];
