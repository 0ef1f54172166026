// What a compiled copy of the view class buys each schema, once a process reads several.
import { execFileSync } from 'node:child_process';
import { open } from 'lmview';
import { median } from '../compare.mjs';
import { useOtherSchemas } from '../store/lmview.mjs';
import { formatRatio, formatTime } from '../report.mjs';
import { filterScan, folder, medianTimes, report, storeCities } from './common.mjs';

const variant = process.argv[3];
if (variant) {
  // A class whose source cannot be had is shared by all schemas.
  if (variant === 'shared') Function.prototype.toString = () => '(';
  const env = open(`${folder}-${process.pid}`, { noSync: true });
  useOtherSchemas(env);
  const { db, rows } = storeCities(env, 'cities', 1);
  report((medianTimes([() => filterScan(env, db)], 15)[0] * 1e6) / rows);
} else {
  const measure = (name) => Number(execFileSync(process.execPath, [process.argv[1], folder, name]));
  const runs = Array.from({ length: 3 }, () => ['own', 'shared'].map(measure));
  const [own, shared] = [0, 1].map((i) => median(runs.map((run) => run[i])));
  report([
    [
      'Filter scan with a view class compiled for each schema, against one for all',
      `${formatTime(own)} a row against ${formatTime(shared)}, ${formatRatio(shared / own)}`,
    ],
  ]);
}
