// DuckDB on one thread, with its tables in memory. Its time zones are built in.
import { writeFileSync } from 'node:fs';
import { duckdbWithFlights } from './data.mjs';
import { shopTables, sqlWorks } from './sql.mjs';

export async function filledDuckdb(folder) {
  const db = await duckdbWithFlights();
  for (const [name, { columns, rows }] of Object.entries(shopTables())) {
    const file = `${folder}/${name}.csv`;
    writeFileSync(file, rows.join('\n'));
    await db.run(`create table ${name} (${columns})`);
    await db.run(`insert into ${name} from read_csv($1, header = false)`, [file]);
  }
  return db;
}

/** Only a row that ends in a list pays for flattening, since this runs on the clock. */
const flatten = (row) => (row.at(-1)?.items ? [...row.slice(0, -1), ...row.at(-1).items] : row);

export const rowsOn = (db) => async (sql) => (await db.runAndReadAll(sql)).getRows().map(flatten);

export async function worksOn(db) {
  await db.run("set TimeZone = 'Europe/Berlin'");
  return sqlWorks(rowsOn(db), {
    over: '//',
    percentiles: (column) => `quantile_cont(${column}, [0.5, 0.95])`,
    berlinDay: "epoch_ms(date_trunc('day', to_timestamp(createdAt)))",
  });
}

export const setUp = async (folder) => worksOn(await filledDuckdb(folder));
