// FTS5 on a table of external content, kept by the triggers that its manual gives. The index that is
// searched has been optimised.
import { mkdirSync } from 'node:fs';
import { openSqlite } from '../sqlite.mjs';
import { loadDefinitions, searchWorks } from './data.mjs';
import { putsFrom } from './writes-suite.mjs';

export function storeDefinitions(folder, definitions) {
  mkdirSync(folder, { recursive: true });
  const db = openSqlite(`${folder}/definitions.sqlite`);
  db.exec('create table definitions (id integer primary key, title text, gloss text)');
  const insert = db.prepare('insert into definitions values (@id, @title, @gloss)');
  db.transaction(() => definitions.forEach((each) => insert.run(each)))();
  db.pragma('wal_checkpoint(truncate)');
  return db;
}

const ADD = 'insert into words (rowid, title, gloss) values (new.id, new.title, new.gloss);';
const REMOVE = `insert into words (words, rowid, title, gloss) values ('delete', old.id, old.title, old.gloss);`;

export const indexWords = (db) =>
  db.exec(`begin;
    create virtual table words using fts5(title, gloss, content = definitions, content_rowid = id,
      tokenize = 'unicode61 remove_diacritics 2');
    insert into words (words) values ('rebuild');
    create trigger added after insert on definitions begin ${ADD} end;
    create trigger changed after update on definitions begin ${REMOVE} ${ADD} end;
    commit`);

export function setUp(folder) {
  const definitions = loadDefinitions();
  const puts = putsFrom(definitions);
  const read = indexWords(storeDefinitions(`${folder}/read`, definitions));
  read.exec(`insert into words (words) values ('optimize')`).pragma('wal_checkpoint(truncate)');
  // Only the best 10 are looked up in the table.
  const top = read
    .prepare(
      `select id, title from (select rowid, bm25(words) as score from words where words match ?
      order by score, rowid limit 10) as best join definitions on id = best.rowid order by score, id`,
    )
    .raw();
  const find = (kind, words) => {
    const quoted = kind === 'phrase' ? [`"${words.join(' ')}"`] : words.map((word) => `"${word}"`);
    const query = quoted.join(kind === 'any' ? ' OR ' : ' ') + (kind === 'prefix' ? '*' : '');
    return top.all(query).map(([id, title]) => id + title.length);
  };
  const after = (db) => {
    const count = db.prepare(`select count(*) from words where words match 'water'`).pluck().get();
    db.close();
    return count;
  };
  const putting = (synchronous) => ({
    before(path) {
      const db = indexWords(storeDefinitions(path, definitions));
      db.pragma('wal_checkpoint(truncate)');
      db.pragma(`synchronous = ${synchronous}`);
      return db;
    },
    run(db) {
      const put = db.prepare(`insert into definitions values (@id, @title, @gloss)
        on conflict do update set title = excluded.title, gloss = excluded.gloss`);
      for (const each of puts) put.run(each);
    },
    after,
  });
  return {
    ...searchWorks(definitions, find),
    buildWords: { before: (path) => storeDefinitions(path, definitions), run: indexWords, after },
    putUnderWords: putting('full'),
    unsyncedUnderWords: putting('off'),
  };
}
