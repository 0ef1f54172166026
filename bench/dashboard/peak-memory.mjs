// Usage: node --expose-gc peak-memory.mjs FOLDER QUESTION
// Prints the most bytes that a question adds to a fresh process, apart from the mapped file, as
// sampled from Linux each millisecond.
import { openSync, readSync } from 'node:fs';
import { aggregatesOn } from './lmview.mjs';
import { openStore } from './store.mjs';

const [folder, name] = process.argv.slice(2);
const [db, query] = aggregatesOn(openStore(folder))[name];

// One buffer, so that sampling adds next to nothing.
const status = openSync('/proc/self/status');
const buffer = Buffer.alloc(4096);
function anonymousBytes() {
  readSync(status, buffer, 0, buffer.length, 0);
  const start = buffer.indexOf('RssAnon:') + 'RssAnon:'.length;
  return 1024 * parseInt(buffer.toString('latin1', start, start + 16));
}

await db.aggregate({ ...query, limit: 1, threads: 1 });
globalThis.gc();
const before = anonymousBytes();
let peak = before;
const sample = () => (peak = Math.max(peak, anonymousBytes()));
const timer = setInterval(sample, 1);
await db.aggregate({ ...query, threads: 1 });
clearInterval(timer);
console.log(sample() - before);
