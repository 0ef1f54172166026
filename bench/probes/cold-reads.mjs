// The event loop while values are read from a file that is not in the page cache. Linux only.
import { execFileSync } from 'node:child_process';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import { codec, open } from 'lmview';
import { randomRows, RAW_ROWS } from '../data.mjs';
import { folder, report } from './common.mjs';

const ROWS = RAW_ROWS / 10;

async function withFile(work) {
  const env = open(folder, { noReadahead: true });
  const result = await work(env.database('rows', { key: codec.uint32 }), env);
  await env.close();
  return result;
}

async function longestStall(read) {
  execFileSync('dd', [`if=${folder}/data.mdb`, 'iflag=nocache', 'count=0', 'status=none']);
  return withFile(async (db) => {
    const keys = randomRows(1000, ROWS);
    const delay = monitorEventLoopDelay({ resolution: 1 });
    delay.enable();
    await setTimeout(5);
    await read(db, keys);
    await setTimeout(5);
    delay.disable();
    return `${(delay.max / 1e6).toFixed(1)} ms`;
  });
}

if (process.platform === 'linux') {
  await withFile((db, env) =>
    env.writeSync((txn) => {
      for (let key = 0; key < ROWS; key++) txn.put(db, key, Buffer.alloc(1000, key));
    }),
  );
  const ways = [(db, keys) => db.getMany(keys), (db, keys) => keys.map((key) => db.get(key))];
  for (const way of ways) await longestStall(way);
  const [many, each] = [await longestStall(ways[0]), await longestStall(ways[1])];
  report([
    [
      'Longest event loop delay for 1,000 values that are not in memory: `db.getMany`, and `db.get`',
      `${many} and ${each}`,
    ],
  ]);
} else {
  report([]);
}
