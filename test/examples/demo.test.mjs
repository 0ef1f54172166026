import { join } from 'node:path';
import t from 'tap';
import { ROOT, run } from '../support/index.mjs';

const demo = (...args) => run(process.execPath, [join(ROOT, 'examples/cities/demo.mjs'), ...args]);

t.test('the demo answers its question in each way, and ends with a live dashboard', async (t) => {
  const { status, stdout } = demo();
  t.equal(status, 0);
  t.match(stdout, /Stored 135,233 cities.*GeoNames/);
  for (const way of ['query', 'in place', 'decoding'])
    t.match(stdout, new RegExp(`^${way} +794,918 .* ms .* MiB heap growth +\\d+ GCs$`, 'm'));
  t.match(stdout, /^The largest.*: Münster \(270,184\), /m);

  const refresh = /^ *([\d,]+) +([\d,]+) +[\d,]+ +[A-Z]{2} [\d,]+ +[\d.]+ ms +[\d.]+ ms$/gm;
  const rows = [...stdout.matchAll(refresh)].map(([, ...cells]) =>
    cells.map((cell) => Number(cell.replaceAll(',', ''))),
  );
  t.equal(rows.length, 6);
  const [[firstCommits, firstPeople], [lastCommits, lastPeople]] = [rows[0], rows.at(-1)];
  t.ok(lastCommits > firstCommits, 'commits go on between refreshes');
  t.ok(lastPeople > firstPeople, 'the figures follow them');

  t.match(demo('Germany'), { status: 2, stderr: /^Usage/ });
});
