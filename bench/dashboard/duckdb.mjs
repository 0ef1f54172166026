// DuckDB on one thread, with its tables in memory. Its time zones are built in.
import { writeFileSync } from 'node:fs';
import { duckdbWithFlights } from './data.mjs';
import { shopTables, sqlWorks } from './sql.mjs';

export async function setUp(folder) {
  const db = await duckdbWithFlights();
  for (const [name, { columns, rows }] of Object.entries(shopTables())) {
    const file = `${folder}/${name}.csv`;
    writeFileSync(file, rows.join('\n'));
    await db.run(`create table ${name} (${columns})`);
    await db.run(`insert into ${name} from read_csv($1, header = false)`, [file]);
  }
  await db.run("set TimeZone = 'Europe/Berlin'");
  const flatten = (row) => row.flatMap((value) => value?.items ?? [value]);
  return sqlWorks(async (sql) => (await db.runAndReadAll(sql)).getRows().map(flatten), {
    over: '//',
    percentiles: (column) => `quantile_cont(${column}, [0.5, 0.95])`,
    berlinDay: "epoch_ms(date_trunc('day', to_timestamp(createdAt)))",
  });
}
