import { codec, open } from 'lmview';
import { lookUp } from '../indexes/lmview.mjs';
import { operandsFrom } from '../indexes/suite.mjs';
import { queriesOn } from '../queries/lmview.mjs';

export async function setUp(folder, cities) {
  const env = open(folder);
  const [db, indexed] = ['plain', 'indexed'].map((name) =>
    env.database(name, { key: codec.uint32, value: codec.json }),
  );
  for (const each of [db, indexed]) await each.putMany(cities.map((city) => [city.id, city]));
  await indexed.createIndex('byName', { fields: ['name'] });
  const { text, number, groupSum } = queriesOn({ env, db });
  const { names } = operandsFrom(cities);
  return {
    jsonText: text,
    jsonNumber: number,
    jsonGroupSum: groupSum,
    jsonLookup: () => lookUp({ env, db: indexed }, names),
  };
}
