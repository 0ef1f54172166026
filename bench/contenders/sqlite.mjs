// better-sqlite3 on the query rows: real columns, no secondary index, the file mapped.
import { createRequire } from 'node:module';
import * as data from '../data.mjs';

const Database = createRequire(new URL('../peers/', import.meta.url))('better-sqlite3');

export function setUp(folder, cityRows, inputs) {
  const db = new Database(`${folder}/cities.sqlite`);
  db.pragma('journal_mode = WAL');
  db.pragma('mmap_size = 1073741824');
  db.exec(`create table cities (id integer primary key, name text, altName text, country text,
    featureCode text, adminCode text, population integer, longitude real, latitude real)`);
  const insert = db.prepare(`insert into cities values (@id, @name, @altName, @country,
    @featureCode, @adminCode, @population, @longitude, @latitude)`);
  db.transaction(() => cityRows.forEach((city) => insert.run(city)))();
  db.pragma('wal_checkpoint(truncate)');

  const filter = db
    .prepare("select sum(population) from cities where country = 'DE' and name glob 'Mü*'")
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
