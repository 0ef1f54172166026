import { mkdirSync } from 'node:fs';
import { copiesOf } from '../data.mjs';
import { envWith } from '../queries/lmview.mjs';
import { plainWrites } from './plain-writes.mjs';
import { INDEXES, operandsFrom } from './suite.mjs';

export async function withIndexes(path, cities) {
  const { env, db } = envWith(path, cities);
  for (const [name, fields] of Object.entries(INDEXES)) await db.createIndex(name, { fields });
  return { env, db };
}

export const lookUp = ({ env, db }, names) =>
  env.read((txn) => {
    let sum = 0;
    for (const name of names)
      for (const city of txn.values(db, { where: { name } })) sum += city.population;
    return sum;
  });

export async function setUp(folder, cities) {
  // A build that has no indexes shows what they cost a file without any.
  if (!envWith(`${folder}/empty`, []).db.createIndex) return plainWrites(cities);
  const { names, countries } = operandsFrom(cities);
  const { env, db } = await withIndexes(`${folder}/read`, cities);
  const large = envWith(`${folder}/large`, copiesOf(cities, 10)).db;
  const building = (name) => ({
    before: (path) => mkdirSync(path),
    run: () => large.createIndex(name, { fields: INDEXES[name] }),
    async after() {
      const [{ entries }] = large.indexes();
      await large.dropIndex(name);
      return entries;
    },
  });
  return {
    ...plainWrites(cities),
    lookup: () => lookUp({ env, db }, names),
    top20: () =>
      env.read((txn) => {
        let sum = 0;
        for (const country of countries) {
          const query = { where: { country }, orderBy: { population: 'desc' }, limit: 20 };
          for (const city of txn.values(db, query)) sum += city.latitude > 0 ? city.population : 0;
        }
        return sum;
      }),
    buildName: building('byName'),
    buildPair: building('byCountry'),
    load: {
      before: (path) => withIndexes(path, []),
      run: (target) =>
        target.env.writeSync((txn) => {
          for (const city of cities) txn.put(target.db, city.id, city);
        }),
      async after(target) {
        const [{ entries }] = target.db.indexes();
        await target.env.close();
        return entries;
      },
    },
  };
}
