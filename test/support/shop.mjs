// A small shop, for the tests of computed values and joins.
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import { tempEnv } from './index.mjs';

const root = protobuf.Root.fromJSON(protobuf.common.get('google/protobuf/timestamp.proto'));
protobuf.parse(
  `syntax = "proto3";
  message Line { uint32 product_id = 1; int32 quantity = 2; double price = 3; repeated string notes = 4; }
  message Address { string city = 1; repeated Line gifts = 2; }
  message Order {
    uint32 id = 1; string status = 2; optional uint32 customer_id = 3; google.protobuf.Timestamp created_at = 4;
    repeated Line lines = 5; repeated string tags = 6; map<string, string> attributes = 7; Address address = 8;
    int64 long = 9; uint64 unsigned = 10; double real = 11; int32 small = 12; string text = 13; bool flag = 14;
    bytes raw = 15; map<int64, Line> by_number = 16;
  }
  message Customer { string name = 1; string country = 2; repeated string hobbies = 3; Address address = 4; }
  message Product { string category = 1; }`,
  root,
);

export const typeOf = (name) => root.lookupType(name);

/** Opens a database of one message type, and stores `[key, value]` pairs in it. */
export function tableIn(env, name, type, entries, options) {
  const db = env.database(name, { key: codec.uint32, value: message(typeOf(type)), ...options });
  env.writeSync((txn) => txn.putMany(db, entries));
  return db;
}

export function ordersOf(t, orders) {
  const env = tempEnv(t, { noSync: true });
  return { env, orders: tableIn(env, 'orders', 'Order', orders.entries()) };
}

/** The value of an expression for each of these orders. */
export function computed(t, orders, expression) {
  const { env, orders: db } = ordersOf(t, orders);
  const query = { compute: { it: expression }, select: ['it'] };
  return env.read((txn) => Array.from(txn.values(db, query), ({ it }) => it));
}
