// Prints the folder of deps/ that has the LMDB to build on. lmdb.gyp runs it.
const fs = require('node:fs');
const path = require('node:path');
const { layLmdb } = require('./lay-lmdb.js');

const source = process.env.LMVIEW_LMDB_SOURCE;
const folder = source ? 'lmdb-local' : 'lmdb';
if (source) layLmdb(folder, (name) => fs.readFileSync(path.join(source, name)));
console.log(folder);
