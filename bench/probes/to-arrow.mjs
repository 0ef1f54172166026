// `toArrow` of all flights, against a JS loop that puts the same records into apache-arrow.
import assert from 'node:assert/strict';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import * as arrow from 'apache-arrow';
import { emptyStore, load } from '../columns/flight-store.mjs';
import { median } from '../compare.mjs';
import { loadFlights } from '../dashboard/data.mjs';
import { packages } from '../dashboard/suite.mjs';
import { atLeast, formatRatio, formatTime } from '../report.mjs';
import { folder, report, requirePackages } from './common.mjs';

requirePackages('to-arrow', packages);

const TARGET = 5;
const ROUNDS = 3;
const BATCH_ROWS = 65_536;

const store = await emptyStore(folder, { indexed: false });
load(store, (await loadFlights(folder)).flights());
const { env, flights } = store;

async function withToArrow() {
  const chunks = [];
  for await (const chunk of flights.toArrow()) chunks.push(chunk);
  return chunks;
}

/** It reads views, makes no object of a row, and has a builder for each column. */
function withLoop() {
  const builders = {
    key: arrow.makeBuilder({ type: new arrow.Uint32() }),
    departure: arrow.makeBuilder({ type: new arrow.Uint32() }),
    delay: arrow.makeBuilder({ type: new arrow.Int32() }),
    distance: arrow.makeBuilder({ type: new arrow.Uint32() }),
    origin: arrow.makeBuilder({ type: new arrow.Utf8() }),
    destination: arrow.makeBuilder({ type: new arrow.Utf8() }),
  };
  const writer = new arrow.RecordBatchStreamWriter();
  const flush = () => {
    const columns = Object.entries(builders).map(([name, builder]) => [name, builder.flush()]);
    writer.write(new arrow.RecordBatch(Object.fromEntries(columns)));
  };
  env.read((txn) => {
    for (const { key, value } of txn.range(flights)) {
      builders.key.append(key);
      builders.departure.append(value.departure);
      builders.delay.append(value.delay);
      builders.distance.append(value.distance);
      builders.origin.append(value.origin.toString());
      builders.destination.append(value.destination.toString());
      if (builders.key.length === BATCH_ROWS) flush();
    }
  });
  flush();
  return [writer.finish().toUint8Array(true)];
}

async function timeOf(work) {
  globalThis.gc();
  const start = performance.now();
  await work();
  return performance.now() - start;
}

const [ours, theirs] = [await withToArrow(), withLoop()].map((chunks) =>
  arrow.tableFromIPC(Buffer.concat(chunks)),
);
for (const { name } of theirs.schema.fields)
  assert.deepEqual(ours.getChild(name).toArray(), theirs.getChild(name).toArray());

const rounds = [];
for (let round = 0; round < ROUNDS; round++)
  rounds.push([await timeOf(withToArrow), await timeOf(withLoop)]);
const ratio = median(rounds.map(([native, loop]) => loop / native));

globalThis.gc();
const delays = monitorEventLoopDelay({ resolution: 1 });
delays.enable();
await withToArrow();
delays.disable();
await env.close();

report([
  [
    `\`toArrow\` of ${ours.numRows.toLocaleString('en-US')} flights, against a JS loop into apache-arrow`,
    `${formatRatio(ratio)}, in ${formatTime(1e6 * median(rounds.map(([native]) => native)))}`,
    atLeast(ratio, TARGET),
  ],
  ['The longest turn of the event loop meanwhile', formatTime(delays.max)],
]);
