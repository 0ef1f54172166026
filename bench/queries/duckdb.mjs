// DuckDB on one thread, with its table in memory.
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { sqlQueries } from './sql.mjs';
import { atEachSize } from './suite.mjs';

const { DuckDBInstance } = createRequire(new URL('../peers/', import.meta.url))('@duckdb/node-api');

export function setUp(folder, cities) {
  const file = `${folder}/cities.json`;
  writeFileSync(file, JSON.stringify(cities));
  return atEachSize(async (copies) => {
    const options = { threads: '1', autoinstall_known_extensions: 'false' };
    const db = await (await DuckDBInstance.create(':memory:', options)).connect();
    await db.run('create table cities as from read_json($1) limit 0', [file]);
    await db.run('alter table cities alter population type uinteger');
    for (let copy = 0; copy < copies; copy++)
      await db.run('insert into cities from read_json($1)', [file]);
    const prepare = async (sql) => {
      const statement = await db.prepare(sql);
      return async () => (await statement.runAndReadAll()).getRows();
    };
    return sqlQueries(prepare, (column, start) => `starts_with(${column}, '${start}')`);
  });
}
