// better-sqlite3 on the query rows: real columns, no secondary index, the file mapped.
import * as data from '../data.mjs';
import { sqliteWith } from '../sqlite.mjs';

export function setUp(folder, cityRows, inputs) {
  const db = sqliteWith(`${folder}/cities.sqlite`, cityRows);
  const filter = db
    .prepare("select total(population) from cities where country = 'DE' and name glob 'Mü*'")
    .pluck();
  const group = db.prepare('select country, count(*) from cities group by country').raw();
  const get = db.prepare('select population, latitude, country from cities where id = ?').raw();
  return {
    filter: () => filter.get(),
    group: () => data.digest(group.all()),
    fields: db.transaction(() => {
      let sum = 0;
      for (const id of inputs.cityIds) {
        const [population, latitude, country] = get.get(id);
        sum += population + (latitude > 0 ? 1 : 0) + (country === 'US' ? 1 : 0);
      }
      return sum;
    }),
  };
}
