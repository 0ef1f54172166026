// UPDATE on a real column, and on a column of JSON text.
import { sqliteWith } from '../sqlite.mjs';

export function setUp(folder, cities) {
  const db = sqliteWith(`${folder}/cities.sqlite`, cities);
  db.exec('create table documents (id integer primary key, value)');
  const insert = db.prepare('insert into documents values (?, ?)');
  db.transaction(() => cities.forEach((city) => insert.run(city.id, JSON.stringify(city))))();
  const running = (sql) => {
    const statement = db.prepare(sql);
    return () => statement.run().changes;
  };
  return {
    updateManyProtobuf: running('update cities set population = population + 1'),
    updateManyJson: running(
      `update documents set value = json_set(value, '$.population', (value ->> '$.population') + 1)`,
    ),
  };
}
