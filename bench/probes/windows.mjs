// The collections that the first reads of a file cause, with a million objects alive.
import { setTimeout } from 'node:timers/promises';
import { GCProfiler } from 'node:v8';
import { codec, open } from 'lmview';
import { folder, report } from './common.mjs';
import { sized } from '../data.mjs';

const live = Array.from({ length: sized(1_000_000) }, (_, id) => ({ id }));
const value = Buffer.alloc(1 << 20);
const rows = [];
for (const mebibytes of [8, sized(2500)]) {
  const env = open(`${folder}/${mebibytes}`, { noSync: true });
  const db = env.database('values', { key: codec.uint32 });
  for (let id = 0; id < mebibytes; id++) env.writeSync((txn) => txn.put(db, id, value));
  const pauses = async () => {
    globalThis.gc();
    const profiler = new GCProfiler();
    profiler.start();
    for (let id = 0; id < mebibytes; id++) env.read((txn) => txn.get(db, id).byteLength);
    await setTimeout(300);
    const full = profiler.stop().statistics.filter((gc) => gc.gcType === 'MarkSweepCompact');
    return `${full.length} full GCs, ${Math.round(full.reduce((sum, gc) => sum + gc.cost, 0) / 1000)} ms`;
  };
  rows.push([
    `Making the windows of a ${mebibytes.toLocaleString('en-US')} MiB file, ${live.length.toLocaleString('en-US')} objects alive`,
    `${await pauses()}; reading it all again: ${await pauses()}`,
  ]);
  await env.close();
}
report(rows);
