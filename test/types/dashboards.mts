// A line that ends in "error:" and a pattern must fail to compile with a message that matches it.
// Every other line must compile.
import { codec, open } from 'lmview';
import type { AnyCodec, Database, Entry, FindQuery, Page, Query, ReadTxn, ViewOf, Where, WriteTxn } from 'lmview';
import { message, type MessageCodec } from 'lmview/protobuf';
import { type City, CitySchema } from '../../gen/city_pb.js';
import { TestAllTypesProto3Schema } from '../../gen/google/protobuf/test_messages_proto3_pb.js';
import { type Node, NodeSchema } from '../../gen/shapes_pb.js';

type Same<A, B> = [A, B] extends [B, A] ? (0 extends 1 & A ? false : true) : false;
declare function is<Expected>(): <Actual>(value: Actual, ...same: Same<Actual, Expected> extends true ? [] : [never]) => void;

interface Line { productId: number; quantity: number; price: number }
interface Order { id: number; status: string; customerId: number; cents: bigint; createdAt?: { seconds: bigint; nanos: number }; lines: Line[]; tags: string[]; attributes: Record<string, string> }
interface Product { category: string; makerId: number; stock: Record<string, number>; sizes: number[] }
interface Customer { name: string }

const env = open('unused');
const schema = { fieldsArray: [] };
const orders = env.database('orders', { key: codec.uint32, value: message<Order>(schema) });
const products = env.database('products', { key: codec.uint32, value: message<Product>(schema) });
const customers = env.database('customers', { key: codec.uint32, value: message<Customer>(schema) });
const cities = env.database('cities', { key: codec.uint32, value: message(CitySchema) });
const nodes = env.database('nodes', { value: message(NodeSchema) });
const all = env.database('all', { value: message(TestAllTypesProto3Schema) });
const loose = env.database('loose', { value: message(schema) });
const notes = env.database('notes', { value: codec.text });
const counters = env.database('counters', { value: codec.uint32 });
declare const txn: WriteTxn;

// Everything at once.
const days = await orders.aggregate({
  where: { status: 'PAID' },
  unnest: 'lines',
  join: { product: { from: products, on: 'lines.productId' } },
  compute: {
    revenue: { multiply: ['lines.quantity', 'lines.price'] },
    day: { truncate: 'createdAt', to: 'day', timeZone: 'Europe/Berlin' },
  },
  groupBy: ['day', 'product.category'],
  sum: ['revenue'], countDistinct: ['customerId'], percentile: { revenue: [50, 95] },
  groups: { where: { count: { gte: 10 } }, orderBy: { 'sum.revenue': 'desc' }, offset: 0, limit: 10 },
});
is<{ group: { day: Date | null; 'product.category': string | null }; count: number; sum: { revenue: number }; countDistinct: { customerId: number }; percentile: { revenue: [number | null, number | null] } }[]>()(days);
const where: Query<AnyCodec, MessageCodec<Order>>['where'] = { status: 'PAID', 'attributes.color': 'red' };
const { entries, total } = await orders.find({ where, select: ['id', 'customer.name'], offset: 40, limit: 20, total: true,
  join: { customer: { from: customers, on: 'customerId' } } });
is<Entry<number, { id: number; 'customer.name': string | null }>[]>()(entries);
is<number>()(total);

// Computed values.
const [computed] = txn.values(orders, {
  compute: {
    twice: { multiply: ['cents', 2] }, half: { multiply: ['cents', 0.5] }, either: { add: ['cents', 'id'] }, ratio: { divide: ['twice', 3n] },
    each: { modulo: ['twice', { length: 'lines' }] }, band: { bucket: 'cents', size: 100 }, folded: { fold: 'status' }, hour: { part: 'id', of: 'hour', unit: 's' },
    label: { if: { twice: { gt: 5 }, tags: { has: 'a' } }, then: { value: 'big' }, else: 'attributes.size' }, first: { coalesce: ['twice', 0] }, flag: { if: { id: 1 }, then: true },
  },
  where: { OR: [{ either: { gt: 1n } }, { folded: { startsWith: 'a' }, hour: null }] },
  orderBy: [{ folded: 'asc' }, { id: 'desc' }],
  select: ['twice', 'half', 'either', 'ratio', 'each', 'band', 'folded', 'hour', 'label', 'first', 'flag'],
});
is<{ twice: bigint | null; half: number | null; either: number | bigint | null; ratio: number | null; each: bigint | null; band: bigint | null }>()(computed as Pick<typeof computed, 'twice' | 'half' | 'either' | 'ratio' | 'each' | 'band'>);
is<{ folded: string | null; hour: number | null; label: string | null; first: bigint | null; flag: boolean | null }>()(computed as Pick<typeof computed, 'folded' | 'hour' | 'label' | 'first' | 'flag'>);
is<{ a: bigint; b: number | bigint }>()(txn.aggregate(orders, { compute: { a: { add: ['cents', 1] }, b: { add: ['a', 'id'] } }, sum: ['a', 'b'] }).sum);
txn.deleteMany(orders, { compute: { day: { truncate: 'createdAt', to: 'week' } }, where: { day: { lt: new Date() } }, maxMemory: 1e6 });
txn.keys(orders, { compute: { size: { byteLength: 'status' } }, orderBy: { size: 'asc' }, offset: 1, after: 'a' });
txn.count(orders, { compute: { a: { add: ['idd', 1] } } }); // error: idd
txn.count(orders, { compute: { a: { add: [{ multiply: ['id', 'cent'] }, 1] } } }); // error: cent
txn.count(orders, { compute: { a: { add: ['status', 1] } } }); // error: status
txn.count(orders, { compute: { a: { add: ['id', 1, 2] } } }); // error: not assignable
txn.count(orders, { compute: { a: { plus: ['id', 1] } } }); // error: plus
txn.count(orders, { compute: { a: { fold: 'id' } } }); // error: id
txn.count(orders, { compute: { a: { truncate: 'createdAt', to: 'decade' } } }); // error: decade
txn.count(orders, { compute: { a: { truncate: 'createdAt', to: 'day', timezone: 'UTC' } } }); // error: timezone
txn.count(orders, { compute: { a: { if: { id: 1, stauts: 'a' }, then: 1 } } }); // error: stauts
txn.count(orders, { compute: { a: { if: { id: 1 }, then: 1, else: 'status' } } }); // error: not assignable
txn.count(orders, { compute: { a: 'b', b: 'a' } , where: { c: 1 } }); // error: 'c' does not exist
txn.count(orders, { compute: { status: 1 } }); // error: NameMustBeNewAndHaveNoDot
txn.count(orders, { compute: { 'a.b': 1 } }); // error: NameMustBeNewAndHaveNoDot
txn.count(orders, { compute: { one: 1 }, where: { NOT: { id: 1, onee: 1 } } }); // error: onee
txn.count(orders, { compute: { one: 1 }, where: { one: 'a' } }); // error: string
txn.range(orders, { compute: { one: 1 }, orderBy: { onee: 'asc' } }); // error: onee
txn.range(orders, { compute: { one: 1 }, select: ['onee'] }); // error: onee
txn.aggregate(orders, { compute: { one: 1 }, groupBy: ['onee'] }); // error: onee
txn.aggregate(orders, { compute: { one: 1 }, sum: ['onee'] }); // error: onee
txn.aggregate(orders, { compute: { text: { fold: 'status' } }, avg: ['text'] }); // error: text

// Joins.
const join = { customer: { from: customers, on: 'customerId' }, note: { from: notes, on: 'status' }, hits: { from: counters, on: ['id', 'customer.name'] } } as const;
const page = await orders.find({ join, where: { customer: { not: null }, 'customer.name': { contains: 'a' }, note: { startsWith: 'a' }, hits: null }, orderBy: { note: 'asc' } });
is<{ customer: Customer | undefined; note: string | undefined; hits: number | undefined }>()(page.entries[0].joined);
is<Order>()(page.entries[0].value);
is<{ customer: Customer | null; note: string | null; hits: number | null; lines: Line[] }[]>()(env.read((reader) => [...reader.values(orders, { join, select: ['customer', 'note', 'hits', 'lines'] })]));
is<number | undefined>()((await orders.find({ total: Math.random() < 0.5 })).total);
txn.count(orders, { compute: { next: { add: ['id', 1] } }, join: { city: { from: cities, on: 'next' } }, where: { city: { country: 'DE' } } });
void page.total; // error: 'total' does not exist
void entries[0].joined; // error: 'joined' does not exist
void [...txn.range(orders, { join })][0].joined; // error: 'joined' does not exist
txn.count(orders, { join: { customer: { from: customers, on: 'customer_id' } } }); // error: customer_id
txn.count(orders, { join: { customer: { from: 'customers', on: 'customerId' } } }); // error: not assignable
txn.count(orders, { join: { status: { from: customers, on: 'customerId' } } }); // error: NameMustBeNewAndHaveNoDot
txn.count(orders, { join, where: { 'customer.nam': 'a' } }); // error: customer.nam
txn.count(orders, { join, where: { hits: 1 } }); // error: in common|not assignable
txn.range(orders, { join, select: ['costumer.name'] }); // error: costumer
txn.range(orders, { total: true }); // error: total
txn.keys(orders, { select: ['id'] }); // error: select
await orders.find({ unnest: 'lines' }); // error: unnest

// Unnest.
is<{ tags: string }>()(txn.aggregate(orders, { unnest: { path: 'tags', where: { startsWith: 'a' } }, where: { tags: { has: 'b' } }, groupBy: ['tags'] })[0].group);
is<{ 'attributes.key': string; 'attributes.value': string }>()(txn.aggregate(orders, { unnest: 'attributes', groupBy: ['attributes.key', 'attributes.value'] })[0].group);
is<{ 'named.value.weight': number }>()(txn.aggregate(nodes, { unnest: { path: 'named', where: { key: 'a' } }, sum: ['named.value.weight'] }).sum);
is<{ 'p.sizes': number }>()(txn.aggregate(orders, { join: { p: { from: products, on: 'id' } }, unnest: 'p.sizes', sum: ['p.sizes'] }).sum);
txn.aggregate(orders, { unnest: { path: 'lines', where: { price: { gt: 1 } } }, compute: { n: { length: 'lines' }, dear: { if: { 'lines.price': { gt: 9 } }, then: 1, else: 0 } }, sum: ['n', 'dear'] });
txn.aggregate(orders, { unnest: 'tags', compute: { a: { if: { tags: 'a' }, then: { fold: 'tags' } } }, min: ['a'] });
txn.aggregate(orders, { unnest: 'line' }); // error: line
txn.aggregate(orders, { unnest: 'status' }); // error: status
txn.aggregate(orders, { unnest: { path: 'lines', where: { prize: 1 } } }); // error: prize
txn.aggregate(orders, { unnest: 'lines', sum: ['lines.prize'] }); // error: prize
txn.aggregate(orders, { unnest: 'attributes', groupBy: ['attributes.kye'] }); // error: kye
txn.aggregate(orders, { unnest: 'lines', where: { 'lines.price': 1 } }); // error: lines.price
txn.aggregate(orders, { sum: ['lines.price'] }); // error: lines.price

// Measures and groups.
txn.aggregate(orders, { groupBy: ['status'], sum: ['cents'], max: ['createdAt'], percentile: { id: [50] }, groups: { where: { sum: { cents: { gt: 1n } }, 'max.createdAt': { lt: new Date() }, OR: [{ 'group.status': 'a' }, { 'percentile.id.0': 1 }] }, orderBy: [{ count: 'desc' }, { 'percentile.id.0': 'asc' }] } });
is<{ id: (number | null)[] }>()(txn.aggregate(orders, { percentile: { id: [1].map(Number) } }).percentile);
txn.explain(orders, { unnest: 'lines', compute: { a: 'lines.price' }, groupBy: ['id'], sum: ['a'], groups: { orderBy: { 'sum.a': 'asc' } } });
txn.explain(orders, { join, select: ['note'], orderBy: { 'customer.name': 'asc' } });
txn.explain(orders, { groupBy: ['idd'] }); // error: idd
txn.aggregate(orders, { countDistinct: ['idd'] }); // error: idd
txn.aggregate(orders, { percentile: { id: [50], idd: [50] } }); // error: idd
txn.aggregate(orders, { percentile: { status: [50] } }); // error: status
txn.aggregate(orders, { groups: { limit: 1 } }); // error: groups
txn.aggregate(orders, { groupBy: ['id'], sum: ['cents'], groups: { orderBy: { 'sum.id': 'asc' } } }); // error: sum.id
txn.aggregate(orders, { groupBy: ['id'], sum: ['cents'], groups: { where: { sum: { id: 1 } } } }); // error: 'id' does not exist
txn.aggregate(orders, { groupBy: ['id'], groups: { where: { 'group.status': 'a' } } }); // error: group.status
txn.aggregate(orders, { groupBy: ['id'], percentile: { id: [50] }, groups: { orderBy: { 'percentile.id.1': 'asc' } } }); // error: percentile.id.1

// Paths into maps.
txn.range(orders, { where: { 'attributes.color': { in: ['red', null] } }, orderBy: { 'attributes.size': 'asc' } });
is<{ 'attributes.a.b': string | null }>()(txn.aggregate(orders, { groupBy: ['attributes.a.b'] })[0].group);
is<{ 'named.a.weight': number | null; 'named.a\\.b': Node | null; 'left.numbered.1': string | null; nickname: string | null }>()([...txn.values(nodes, { where: { 'named.a.label': 'b' }, select: ['named.a.weight', 'named.a\\.b', 'left.numbered.1', 'nickname'] })][0]);
txn.aggregate(orders, { join: { p: { from: products, on: 'attributes.sku' } }, where: { 'p.stock.berlin': { gt: 1 } }, sum: ['p.stock.berlin'] });
txn.count(orders, { where: { 'attributes.color': 1 } }); // error: number
txn.count(orders, { where: { 'atributes.color': 'a' } }); // error: atributes
txn.aggregate(nodes, { sum: ['named.a.weigth'] }); // error: weigth
await orders.createIndex('a', { fields: ['atributes.color'] }); // error: atributes.color

// A large schema, and none.
is<{ a: bigint; 'mapInt32Double.1': number }>()(txn.aggregate(all, { unnest: 'repeatedNestedMessage', compute: { a: { add: ['optionalInt64', 1] }, day: { truncate: 'optionalTimestamp', to: 'day' } }, where: { a: 1 }, groupBy: ['day', 'repeatedNestedMessage.a'], sum: ['a', 'mapInt32Double.1'] })[0].sum);
const [any] = await loose.aggregate({ unnest: 'a', join: { b: { from: loose, on: 'a.c' } }, compute: { d: { add: ['a.e', 'b.f'] }, day: { truncate: 'g', to: 'day' } }, where: { h: 1, 'b.i': 2 }, groupBy: ['day', 'j'], sum: ['d'], percentile: { k: [50] }, groups: { orderBy: { 'sum.d': 'asc' } } });
is<Date | null>()(any.group.day);
txn.range(orders, { join: { b: { from: loose, on: 'id' } }, where: { 'b.c': 1, b: null }, orderBy: { 'b.d': 'asc' }, select: ['b.e.f'] });

// Queries without those options keep their types.
interface ByStatus { status: 'asc' }
declare const byStatus: ByStatus;
txn.range(orders, { where: byStatus, orderBy: byStatus });
type Cities = Page<typeof codec.uint32, MessageCodec<City>>;
export const annotated: Cities = await cities.find({ limit: 1 });
is<Cities>()(null! as Awaited<ReturnType<typeof cities.find>>);
is<Cities>()(await cities.find(JSON.parse('{}')));
is<{ count: number }>()(txn.aggregate(cities, {}));
is<{ population: number }>()((await cities.aggregate<'country', 'population'>({ groupBy: ['country'], sum: ['population'] }))[0].sum);
txn.range<typeof codec.uint32, MessageCodec<City>>(cities, { where: { id: 1 } });
export const summed = async <P extends 'id' | 'population'>(path: P) => (await cities.aggregate({ groupBy: [path], sum: [path] }))[0].count;
export const found = <K extends AnyCodec, V extends AnyCodec, Q extends FindQuery<K, V>>(db: Database<K, V>, query: Q): Promise<Page<K, V>> => db.find(query);
export const viewed = <K extends AnyCodec, V extends AnyCodec>(reader: ReadTxn, db: Database<K, V>, query: Query<K, V>): ViewOf<V>[] => [...reader.values(db, query)];
export const counted = <K extends AnyCodec, V extends AnyCodec>(db: Database<K, V>, filter: Where<V>): Promise<{ count: number }> => db.aggregate({ where: filter });
export const explained = <K extends AnyCodec, V extends AnyCodec>(db: Database<K, V>, query: Query<K, V>) => txn.explain(db, query);
export interface Paid extends Where<MessageCodec<Order>> { status: 'PAID' }
export const passedOn = (query: Parameters<typeof orders.find>[0]): Promise<{ entries: { value: Order }[] }> => orders.find(query);
