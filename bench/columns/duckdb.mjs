// DuckDB on one thread, with its tables in a file or in memory.
import { copyFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { openDuckdb } from '../dashboard/data.mjs';
import { rowsOn, worksOn } from '../dashboard/duckdb.mjs';
import { workOf } from '../dashboard/suite.mjs';
import { sharedFile } from './duckdb-file.mjs';
import { mapQuestions } from './questions.mjs';
import { scatteredUpdates } from './updates.mjs';

async function inMemory(path) {
  const db = await openDuckdb();
  await db.run(`set threads = ${availableParallelism()};
    attach '${path}' as stored (read_only);
    copy from database stored to memory;
    detach stored;
    set threads = 1`);
  return db;
}

/** A copy, since a process that may write locks the file. */
function inFile(path, folder) {
  const copy = join(folder, 'copy.duckdb');
  copyFileSync(path, copy);
  return openDuckdb(copy);
}

export async function setUp(folder, cities, inputs, variant) {
  const [set, place] = variant.split(',');
  const path = await sharedFile(folder);
  const db = await (place === 'memory' ? inMemory(path) : inFile(path, folder));
  if (set === 'changed') {
    for (const update of scatteredUpdates())
      await db.run(
        `update ${update.table} set ${update.set} where id in (select unnest([${update.keys}]))`,
      );
    // It folds the updates into the file's columns, which makes the questions faster.
    await db.run('checkpoint');
  }
  const dashboardWorks = await worksOn(db);
  const rowsOf = rowsOn(db);
  return mapQuestions(set, ({ dashboard, sql }) =>
    dashboard ? dashboardWorks[dashboard] : workOf(() => rowsOf(sql)),
  );
}
