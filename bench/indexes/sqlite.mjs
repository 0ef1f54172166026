import { mkdirSync } from 'node:fs';
import { copiesOf } from '../data.mjs';
import { insertCities, inserterOf, openSqlite, sqliteWith } from '../sqlite.mjs';
import { COMMITS, INDEXES, operandsFrom } from './suite.mjs';

const create = (db, name) => db.exec(`create index ${name} on cities (${INDEXES[name]})`);
const countOf = (db) => db.prepare('select count(*) from cities').pluck().get();

function withIndexes(path, cities = []) {
  const db = sqliteWith(path, cities);
  for (const name in INDEXES) create(db, name);
  db.pragma('wal_checkpoint(truncate)');
  return db;
}

const writing = (create, run) => ({
  before(path) {
    mkdirSync(path);
    const target = create(`${path}/cities.sqlite`);
    // So that the transaction's pages stay in memory, as ours may.
    target.pragma('cache_size = -262144');
    return target;
  },
  run,
  after(target) {
    const count = countOf(target);
    target.close();
    return count;
  },
});

export function setUp(folder, cities) {
  const { names, countries } = operandsFrom(cities);
  const db = withIndexes(`${folder}/read.sqlite`, cities);
  const large = sqliteWith(`${folder}/large.sqlite`, copiesOf(cities, 10));
  const byName = db.prepare('select population from cities where name = ?').pluck();
  const top = db
    .prepare(
      'select iif(latitude > 0, population, 0) from cities where country = ? order by population desc limit 20',
    )
    .pluck();
  const sumOver = (statement, operands) =>
    db.transaction(() => {
      let sum = 0;
      for (const operand of operands) for (const value of statement.all(operand)) sum += value;
      return sum;
    });
  const building = (name) => ({
    before: (path) => mkdirSync(path),
    run: () => create(large, name),
    after: () => countOf(large.exec(`drop index ${name}`)),
  });
  return {
    lookup: sumOver(byName, names),
    top20: sumOver(top, countries),
    buildName: building('byName'),
    buildPair: building('byCountry'),
    load: writing(withIndexes, (target) => insertCities(target, cities)),
    plainLoad: writing(openSqlite, (target) => insertCities(target, cities)),
    plainCommits: writing(
      (path) => openSqlite(path).exec('pragma synchronous = off'),
      (target) => cities.slice(0, COMMITS).forEach(inserterOf(target)),
    ),
  };
}
