import { copiesOf } from '../data.mjs';
import { sqliteWith } from '../sqlite.mjs';
import { sqlQueries } from './sql.mjs';
import { atEachSize } from './suite.mjs';

export const setUp = (folder, cities) =>
  atEachSize((copies) => {
    const db = sqliteWith(`${folder}/${copies}.sqlite`, copiesOf(cities, copies));
    const prepare = (sql) => {
      const statement = db.prepare(sql).raw();
      return () => statement.all();
    };
    return sqlQueries(prepare, (column, start) => `${column} glob '${start}*'`);
  });
