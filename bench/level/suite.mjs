// The Level adapter, against classic-level, through the same abstract-level calls.
import { CITIES, LOOKUPS } from '../data.mjs';

export const title = 'Level';

export const needs = 'level';

export const contenders = [
  { name: 'lmview', module: 'lmview' },
  { name: 'classic-level', module: 'classic-level', peer: true, needs: 'classic-level' },
];

export const works = {
  levelGet: { label: '`await db.get`', per: LOOKUPS, unit: 'get', target: 2 },
  levelGetSync: { label: '`db.getSync`', per: LOOKUPS, unit: 'get', target: 2 },
  levelIterate: { label: '`for await` over an iterator', per: CITIES, unit: 'entry', target: 2 },
  levelAll: { label: "An iterator's `all()`", per: CITIES, unit: 'entry', target: 2 },
};

export async function worksOn(db, cities, { cityIds }) {
  await db.batch(
    cities.map((city) => ({ type: 'put', key: `city:${city.id}`, value: JSON.stringify(city) })),
  );
  const keys = cityIds.map((id) => `city:${id}`);
  return {
    async levelGet() {
      let sum = 0;
      for (const key of keys) sum += (await db.get(key)).length;
      return sum;
    },
    levelGetSync: () => keys.reduce((sum, key) => sum + db.getSync(key).length, 0),
    async levelIterate() {
      let sum = 0;
      for await (const [key, value] of db.iterator()) sum += key.length + value.length;
      return sum;
    },
    levelAll: async () =>
      (await db.iterator().all()).reduce((sum, [key, value]) => sum + key.length + value.length, 0),
  };
}
