// The cities in one column, as JSON text or as JSONB, and read by ->>.
import { operandsFrom } from '../indexes/suite.mjs';
import { sqlQueries } from '../queries/sql.mjs';
import { openSqlite } from '../sqlite.mjs';

export async function setUp(folder, cities, inputs, form) {
  const db = openSqlite(`${folder}/cities.sqlite`);
  const fields = Object.keys(cities[0]).map((name) => `value ->> '$.${name}' as ${name}`);
  db.exec(`drop table cities;
    create table documents (id integer primary key, value);
    create view cities as select ${fields} from documents`);
  const insert = db.prepare(`insert into documents values (?, ${form}(?))`);
  db.transaction(() => cities.forEach((city) => insert.run(city.id, JSON.stringify(city))))();
  db.exec(`create table copies as select * from documents;
    create index byName on copies (value ->> '$.name')`);
  db.pragma('wal_checkpoint(truncate)');

  const prepare = (sql) => {
    const statement = db.prepare(sql).raw();
    return () => statement.all();
  };
  const { text, number, groupSum } = await sqlQueries(
    prepare,
    (column, start) => `${column} glob '${start}*'`,
  );
  // As lmview does, it gives the program the whole object.
  const asText = form === 'json' ? 'value' : 'json(value)';
  const byName = db.prepare(`select ${asText} from copies where value ->> '$.name' = ?`).pluck();
  const { names } = operandsFrom(cities);
  return {
    jsonText: text,
    jsonNumber: number,
    jsonGroupSum: groupSum,
    jsonLookup: db.transaction(() => {
      let sum = 0;
      for (const name of names)
        for (const city of byName.all(name)) sum += JSON.parse(city).population;
      return sum;
    }),
  };
}
