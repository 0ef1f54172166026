import { codec, open } from 'lmview';
import { message } from 'lmview/protobuf';
import protobuf from 'protobufjs';
import { FIELDS, loadDefinitions, searchWorks } from './data.mjs';
import { putsFrom } from './writes-suite.mjs';

const Definition = protobuf
  .parse(
    'syntax = "proto3"; message Definition { uint32 id = 1; string title = 2; string gloss = 3; }',
  )
  .root.lookupType('Definition');

export function storeDefinitions(path, definitions) {
  const env = open(path);
  const db = env.database('definitions', { key: codec.uint32, value: message(Definition) });
  env.writeSync((txn) =>
    txn.putMany(
      db,
      definitions.map((each) => [each.id, each]),
    ),
  );
  return { env, db };
}

export const indexWords = async (store) => (
  await store.db.createIndex('text', { words: FIELDS }),
  store
);

export const finder =
  ({ env, db }) =>
  (kind, words) => {
    const text = kind === 'phrase' ? `"${words.join(' ')}"` : words.join(' ');
    const search = {
      text,
      fields: FIELDS,
      match: kind === 'any' ? 'any' : 'all',
      prefix: kind === 'prefix',
    };
    return env.read((txn) => {
      const found = [];
      for (const { key, value } of txn.range(db, { search, limit: 10 }))
        found.push(key + value.title.toString().length);
      return found;
    });
  };

export async function setUp(folder) {
  const definitions = loadDefinitions();
  const puts = putsFrom(definitions);
  const after = async ({ env, db }) => {
    const count = env.read((txn) => txn.count(db, { search: { text: 'water', fields: FIELDS } }));
    await env.close();
    return count;
  };
  const putting = (noSync) => ({
    async before(path) {
      const store = await indexWords(storeDefinitions(path, definitions));
      store.env.setFlags({ noSync });
      return store;
    },
    run: ({ env, db }) =>
      puts.forEach((each) => env.writeSync((txn) => txn.put(db, each.id, each))),
    after,
  });
  return {
    ...searchWorks(
      definitions,
      finder(await indexWords(storeDefinitions(`${folder}/read`, definitions))),
    ),
    buildWords: { before: (path) => storeDefinitions(path, definitions), run: indexWords, after },
    putUnderWords: putting(false),
    unsyncedUnderWords: putting(true),
  };
}
