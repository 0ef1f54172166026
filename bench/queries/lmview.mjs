import { codec, open } from 'lmview';
import { message } from 'lmview/protobuf';
import { CitySchema } from '../../gen/city_pb.js';
import { copiesOf, digest } from '../data.mjs';
import { atEachSize } from './suite.mjs';

export function envWith(path, cities) {
  const env = open(path);
  const db = env.database('cities', { key: codec.uint32, value: message(CitySchema) });
  env.writeSync((txn) => {
    for (const city of cities) txn.put(db, city.id, city);
  });
  return { env, db };
}

export function queriesOn({ env, db }) {
  const reading = (query) => () => env.read(query);
  return {
    text: reading((txn) => {
      const where = { country: 'DE', name: { startsWith: 'Mü' } };
      return txn.aggregate(db, { where, sum: ['population'] }).sum.population;
    }),
    number: reading((txn) =>
      txn.count(db, { where: { population: { gte: 100_000 }, latitude: { gt: 0 } } }),
    ),
    groupSum: reading((txn) => {
      const groups = txn.aggregate(db, { groupBy: ['country'], sum: ['population'] });
      return digest(groups.map(({ group, count, sum }) => [group.country, count + sum.population]));
    }),
    top: reading((txn) => {
      const top = txn.values(db, { orderBy: { population: 'desc' }, limit: 10 });
      return Array.from(top, (city) => city.name.toString()).join();
    }),
  };
}

export const setUp = (folder, cities) =>
  atEachSize((copies) => queriesOn(envWith(`${folder}/${copies}`, copiesOf(cities, copies))));
