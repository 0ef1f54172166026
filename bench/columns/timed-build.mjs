// Usage: node --expose-gc timed-build.mjs FOLDER
// Builds the flights' column index anew, in a fresh process. Prints the time, and the most bytes
// that the build adds apart from the mapped file, which only Linux tells.
import { readFileSync } from 'node:fs';
import { openStore } from '../dashboard/store.mjs';
import { COLUMNS } from './store.mjs';

const anonymousBytes = () =>
  process.platform === 'linux'
    ? 1024 * /RssAnon:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]
    : 0;

const { env, flights } = openStore(process.argv[2]);
if (flights.indexes().length > 0) await flights.dropIndex('stats');
globalThis.gc();
const before = anonymousBytes();
let peak = before;
const sample = () => (peak = Math.max(peak, anonymousBytes()));
const timer = setInterval(sample, 5);
const start = performance.now();
await flights.createIndex('stats', { columns: COLUMNS.flights });
const ms = performance.now() - start;
clearInterval(timer);
console.log(JSON.stringify({ ms, bytes: sample() - before }));
await env.close();
