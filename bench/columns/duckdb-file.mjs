// The Dashboard's tables and the page views, in a file of DuckDB's.
import { appendFileSync, existsSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { filledDuckdb } from '../dashboard/duckdb.mjs';
import { FIELDS, pageViews } from './page-views.mjs';

/** DuckDB sums signed integers without a cast, so it gets those where the values fit. */
const SQL_TYPES = {
  Timestamp: 'bigint',
  uint64: 'ubigint',
  fixed32: 'uinteger',
  uint32: 'integer',
  sint32: 'integer',
  bool: 'boolean',
  double: 'double',
  string: 'text',
};

/** No cell has a comma or a quote. */
function writeViews(file) {
  let lines = '';
  for (const [id, cells] of pageViews()) {
    lines += `${id},${cells.join()}\n`;
    if (lines.length < 2 ** 20) continue;
    appendFileSync(file, lines);
    lines = '';
  }
  appendFileSync(file, lines);
}

/** The path of the file. The first process of a run leaves it beside its folder, for the others. */
export async function sharedFile(folder) {
  const path = join(dirname(folder), 'columns.duckdb');
  if (existsSync(path)) return path;
  const csv = join(folder, 'views.csv');
  writeViews(csv);
  const columns = FIELDS.map(([name, type]) => `${name}: '${SQL_TYPES[type]}'`);
  const db = await filledDuckdb(folder);
  await db.run(`set threads = ${availableParallelism()};
    attach '${path}' as stored;
    copy from database memory to stored;
    create table stored.views as
      select * replace (make_timestamp(viewedAt * 1000000) as viewedAt)
      from read_csv('${csv}', auto_detect = false, header = false, nullstr = 'NULL',
        columns = {id: 'integer', ${columns}});
    detach stored`);
  db.closeSync();
  rmSync(csv);
  return path;
}
