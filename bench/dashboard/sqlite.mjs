// SQLite with real columns and primary keys, its file mapped, and its sorts in memory.
import { loadFlights, requirePeer, SUMMER } from './data.mjs';
import { shopTables, sqlWorks } from './sql.mjs';

const Database = requirePeer('better-sqlite3');

/** SQLite has no time zones, so it is given the year's offsets. */
const offsetAt = (time) => `iif(${time} between ${SUMMER[0]} and ${SUMMER[1] - 1}, 7200, 3600)`;
const midnight = `(createdAt + ${offsetAt('createdAt')}) / 86400 * 86400`;

function* rowsOf(entries) {
  for (const [key, record] of entries) yield [key, ...Object.values(record)];
}

export async function setUp(folder) {
  const { airports, flights } = await loadFlights(folder);
  const tables = {
    flights: {
      columns: `id integer, departure integer, delay integer, distance integer, origin text,
        destination text`,
      key: 'id',
      rows: rowsOf(flights()),
    },
    airports: {
      columns: 'iata text, name text, city text, state text',
      key: 'iata',
      rows: rowsOf(airports),
    },
    ...shopTables(),
  };
  const db = new Database(`${folder}/dashboard.sqlite`);
  db.pragma('mmap_size = 2147418112');
  db.pragma('temp_store = memory');
  db.transaction(() => {
    for (const [name, { columns, key, rows }] of Object.entries(tables)) {
      const layout = key === 'id' ? '' : 'without rowid';
      db.exec(`create table ${name} (${columns}, primary key (${key})) ${layout}`);
      const insert = db.prepare(`insert into ${name} values (${columns.replace(/[^,]+/g, '?')})`);
      for (const row of rows) insert.run(row);
    }
  })();
  db.exec('analyze');
  db.pragma('automatic_index = off');
  return sqlWorks((sql) => db.prepare(sql).raw().all(), {
    over: '/',
    percentiles: (column) => `percentile_cont(${column}, 0.5), percentile_cont(${column}, 0.95)`,
    berlinDay: `(${midnight} - ${offsetAt(midnight)}) * 1000`,
  });
}
