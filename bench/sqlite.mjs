// The cities in better-sqlite3: real columns, and the file mapped.
import { createRequire } from 'node:module';

const Database = createRequire(new URL('peers/', import.meta.url))('better-sqlite3');

export function openSqlite(path) {
  const db = new Database(path);
  db.pragma('journal_mode = WAL');
  db.pragma('synchronous = FULL');
  db.pragma('mmap_size = 2147418112');
  db.exec(`create table cities (id integer primary key, name text, altName text, country text,
    featureCode text, adminCode text, population integer, longitude real, latitude real)`);
  return db;
}

export function inserterOf(db) {
  const insert = db.prepare('insert into cities values (?, ?, ?, ?, ?, ?, ?, ?, ?)');
  return ({
    id,
    name,
    altName,
    country,
    featureCode,
    adminCode,
    population,
    longitude,
    latitude,
  }) =>
    insert.run(id, name, altName, country, featureCode, adminCode, population, longitude, latitude);
}

export function insertCities(db, cities) {
  const insert = inserterOf(db);
  db.transaction(() => {
    for (const city of cities) insert(city);
  })();
}

export function sqliteWith(path, cities) {
  const db = openSqlite(path);
  insertCities(db, cities);
  db.pragma('wal_checkpoint(truncate)');
  return db;
}
