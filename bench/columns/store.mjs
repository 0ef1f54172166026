// The Dashboard's databases and the page views, under column indexes.
import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import { filledStore, openStore } from '../dashboard/store.mjs';
import { FIELDS, pageViews } from './page-views.mjs';

const VIEWS_PER_COMMIT = 50_000;

const names = FIELDS.map(([name]) => name);

export const COLUMNS = {
  flights: ['departure', 'delay', 'distance', 'origin', 'destination'],
  orders: [
    ...['status', 'customerId', 'createdAt', 'total', 'tags'],
    ...['lines.productId', 'lines.quantity', 'lines.price'],
    ...['attributes.channel', 'attributes.coupon'],
  ],
  views: names,
};

function viewType() {
  const root = protobuf.Root.fromJSON(protobuf.common.get('google/protobuf/timestamp.proto'));
  const fields = FIELDS.map(([name, type], i) => `${type} ${name} = ${i + 1};`).join('\n');
  const source = `syntax = "proto3"; message View { ${fields} }`;
  protobuf.parse(source.replace('Timestamp', 'google.protobuf.Timestamp'), root);
  return root.lookupType('View');
}

const withViews = (store) => ({
  ...store,
  views: store.env.database('views', { key: codec.uint32, value: message(viewType()) }),
});

export const openColumnStore = (path) => withViews(openStore(path));

function storeViews({ env, views }) {
  const rows = pageViews();
  const view = Object.fromEntries(names.map((name) => [name, null]));
  const putSome = (txn) => {
    for (let count = 0; count < VIEWS_PER_COMMIT; count++) {
      const { done, value } = rows.next();
      if (done) return false;
      const [id, cells] = value;
      for (let i = 0; i < names.length; i++) view[names[i]] = cells[i];
      view.viewedAt = { seconds: view.viewedAt };
      txn.put(views, id, view, { append: true });
    }
    return true;
  };
  while (env.writeSync(putSome));
}

/** The path of the store. The first process of a run leaves it beside its folder, for the others. */
export async function sharedStore(folder) {
  const build = basename(process.env.LMVIEW_BENCH_BUILD ?? '');
  const path = join(dirname(folder), `columns.lmview${build}`);
  if (existsSync(path)) return path;
  const store = withViews(await filledStore(path));
  storeViews(store);
  for (const [table, columns] of Object.entries(COLUMNS))
    await store[table].createIndex('stats', { columns });
  await store.env.close();
  return path;
}
