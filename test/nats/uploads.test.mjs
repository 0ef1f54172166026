// Snapshots that fail, meet one another or find no room.
import t from 'tap';
import {
  altered,
  configuredServer,
  entriesOf,
  gate,
  NATS,
  tempServers,
} from '../support/replicas.mjs';

process.removeAllListeners('warning');

const LONG = 'x'.repeat(100_000);
const isDescription = (subject) => subject.startsWith('$O.') && subject.includes('.M.');

async function fill(replica, count) {
  for (let key = 0; key < count; key++) await replica.put(`long ${key}`, LONG);
}

/** The number of objects that have chunks in a log's bucket. */
async function objectsIn({ streams }, stream) {
  const { state } = await streams.info(`OBJ_${stream}-snapshots`, { subjects_filter: '$O.*.C.*' });
  return Object.keys(state.subjects ?? {}).length;
}

t.test('on one server', NATS, async (t) => {
  const { open, connection, client, manager } = await tempServers(t, 1);
  const through = (request) => ({ connection: altered(connection, { request }) });
  /** Requests that see the long chunks as older than they are. */
  const aging =
    (age) =>
    async (...args) => {
      const answer = await connection.request(...args);
      const { message } = answer.json();
      if (!(message?.data?.length > 10_000)) return answer;
      message.time = new Date(Date.parse(message.time) - age()).toISOString();
      return { data: Buffer.from(JSON.stringify({ message })) };
    };
  t.jobs = 4;

  t.test('an upload that fails takes its chunks back', async (t) => {
    let chunks = -Infinity;
    const request = (subject, ...rest) =>
      subject.includes('.C.') && ++chunks === 3
        ? Promise.reject(new Error('lost'))
        : connection.request(subject, ...rest);
    const a = await open('cut', undefined, through(request));
    await fill(a, 10);
    await a.snapshot({ trim: true });
    await a.put('more', 'x');
    chunks = 0;
    await t.rejects(a.snapshot({ trim: true }), { code: 'ERR_LOG_UNAVAILABLE' });
    t.equal(await objectsIn(manager, 'cut'), 1);
    t.strictSame(entriesOf((await open('cut')).env), entriesOf(a.env));
  });

  t.test("a killed upload's chunks make room after a minute, and not before", async (t) => {
    const killed = '$O.killed-snapshots.C.killed';
    let age = 0;
    const request = aging(() => age);
    const a = await open('killed', undefined, through(request));
    await fill(a, 10);
    await a.snapshot({ trim: true });
    const bucket = 'OBJ_killed-snapshots';
    const { bytes } = (await manager.streams.info(bucket)).state;
    await manager.streams.update(bucket, { max_bytes: Math.round(2.4 * bytes) });
    for (let i = 0; i < 8; i++) await client.publish(killed, LONG);
    const position = await a.put('more', 'x');
    age = 45_000;
    await t.rejects(a.snapshot({ trim: true }), { message: /maximum bytes/ });
    t.equal(await objectsIn(manager, 'killed'), 2);
    age = 61_000;
    t.equal(await a.snapshot({ trim: true }), position);
    t.equal(await objectsIn(manager, 'killed'), 1);
    t.strictSame(entriesOf((await open('killed')).env), entriesOf(a.env));
  });

  for (const isFirst of [true, false]) {
    t.test('an upload that was taken for dead cannot become the snapshot', async (t) => {
      const [held, released] = [gate(), gate()];
      const stream = `late-${isFirst}`;
      const verdicts = [];
      const late = async (subject, ...rest) => {
        if (!isDescription(subject)) return connection.request(subject, ...rest);
        held.open();
        await released.opened;
        const answer = await connection.request(subject, ...rest);
        verdicts.push(answer.json().error ? 'refused' : 'stored');
        return answer;
      };
      const failing = (subject, data, options) =>
        subject.includes('.C.') && data.length > 0
          ? Promise.reject(new Error('lost'))
          : aging(() => 61_000)(subject, data, options);
      const a = await open(stream);
      await fill(a, 5);
      if (!isFirst) await a.snapshot({ trim: true });
      const position = await a.put('more', 'x');
      const slow = (await open(stream, undefined, through(late))).snapshot({ trim: true });
      await held.opened;
      await t.rejects((await open(stream, undefined, through(failing))).snapshot());
      t.equal(await objectsIn(manager, stream), isFirst ? 0 : 1);
      t.strictSame(entriesOf((await open(stream)).env), entriesOf(a.env));
      released.open();
      t.strictSame([await slow, verdicts], [position, ['refused', 'stored']]);
      t.strictSame(entriesOf((await open(stream)).env), entriesOf(a.env));
    });
  }

  t.test('a description that has come second is sent again, under either code', async (t) => {
    for (const err_code of [10071, 10164]) {
      let refusals = 0;
      const error = { code: 400, err_code, description: 'wrong last sequence' };
      const request = async (subject, ...rest) =>
        isDescription(subject) && refusals++ === 0
          ? { data: Buffer.from(JSON.stringify({ error })) }
          : connection.request(subject, ...rest);
      const a = await open(`second-${err_code}`, undefined, through(request));
      t.strictSame(
        [await a.put('one', 'x'), await a.snapshot({ trim: true }), refusals],
        [1, 1, 2],
      );
    }
  });

  t.test('a stale answer does not let an older snapshot replace a later one', async (t) => {
    const [held, released] = [gate(), gate()];
    let stale = 0;
    const request = async (subject, data, options) => {
      if (!subject.includes('INFO.OBJ')) return connection.request(subject, data, options);
      held.open();
      await released.opened;
      const isStale = /\.C\.\w/.test(Buffer.from(data ?? '')) && stale++ === 0;
      return connection.request(subject, isStale ? '{"subjects_filter":"none"}' : data, options);
    };
    const b = await open('older', undefined, through(request));
    await b.put('one', 'x');
    const older = b.snapshot();
    await held.opened;
    const a = await open('older');
    await fill(a, 5);
    await a.snapshot({ trim: true });
    released.open();
    await older;
    t.ok(stale > 0);
    t.strictSame(entriesOf((await open('older')).env), entriesOf(a.env));
  });
});

t.test('a full server refuses writes, and two snapshots at once do not jam it', NATS, async (t) => {
  const { open } = await configuredServer(t, 'jetstream { max_file_store: 13MB }');
  const [a, b] = [await open('full'), await open('full')];
  await fill(a, 50);
  await a.snapshot({ trim: true });
  await b.reached(await a.put('more', 'x'));
  await Promise.allSettled([a.snapshot({ trim: true }), b.snapshot({ trim: true })]);
  const position = await a.put('long 0', LONG);
  t.equal(await a.snapshot({ trim: true }), position);
  await t.rejects(fill(a, 200), { code: 'ERR_LOG_REFUSED' });
});

t.test('in a cluster', NATS, async (t) => {
  const { open, connection, manager } = await tempServers(t, 3);
  const seeming = (info, request = (...args) => connection.request(...args)) => ({
    connection: Object.create(connection, {
      info: { get: info },
      request: { value: request, writable: true },
    }),
  });
  const oldServer = () => ({ ...connection.info, version: '2.9.10' });

  t.test('a log that is made just after a reconnect has three copies', async (t) => {
    let isBack = false;
    const request = (...args) => connection.request(...args).finally(() => (isBack = true));
    await open(
      'copies',
      undefined,
      seeming(() => (isBack ? connection.info : undefined), request),
    );
    t.equal((await manager.streams.info('copies')).config.num_replicas, 3);
  });

  t.test('two first snapshots at once', async (t) => {
    const both = [await open('first'), await open('first')];
    await both[1].reached(await both[0].put('one', 'x'));
    t.strictSame(await Promise.all(both.map((one) => one.snapshot({ trim: true }))), [1, 1]);
    t.equal((await manager.streams.info('OBJ_first-snapshots')).config.num_replicas, 3);
  });

  t.test('of two descriptions at once, one is refused, and both snapshots succeed', async (t) => {
    const bothHeld = gate();
    let held = 0;
    const refusals = [];
    const request = async (subject, ...rest) => {
      if (!isDescription(subject)) return connection.request(subject, ...rest);
      if (++held === 2) bothHeld.open();
      await bothHeld.opened;
      const answer = await connection.request(subject, ...rest);
      if (answer.json().error) refusals.push(answer.json().error.err_code);
      return answer;
    };
    const options = { connection: altered(connection, { request }) };
    const both = [await open('tie', undefined, options), await open('tie', undefined, options)];
    await both[1].reached(await both[0].put('one', 'x'));
    t.strictSame(await Promise.all(both.map((one) => one.snapshot({ trim: true }))), [1, 1]);
    // From NATS 2.11 it is the second code, if the first description is still in flight.
    t.match(String(refusals[0]), /^(10071|10164)$/, `the refusal is ${refusals[0]}`);
    t.strictSame(entriesOf((await open('tie')).env), entriesOf(both[0].env));
  });

  t.test('an old one that takes two descriptions at once keeps a whole snapshot', async (t) => {
    const [uploaded, stored, behind] = [gate(), gate(), gate()];
    let isRacing = false;
    // The earlier upload's description is let in just behind the later one's, unchecked.
    const early = async (subject, data, options) => {
      if (!isRacing || !isDescription(subject)) return connection.request(subject, data, options);
      uploaded.open();
      await stored.opened;
      isRacing = false;
      return connection.request(subject, data).finally(behind.open);
    };
    const late = async (subject, ...rest) => {
      const answer = await connection.request(subject, ...rest);
      if (isRacing && isDescription(subject)) await (stored.open(), behind.opened);
      return answer;
    };
    const [a, b] = [
      await open('race', undefined, seeming(oldServer, early)),
      await open('race', undefined, seeming(oldServer, late)),
    ];
    await fill(a, 5);
    await a.snapshot({ trim: true });
    await a.put('one', 'x');
    isRacing = true;
    const first = a.snapshot({ trim: true });
    await uploaded.opened;
    await b.put('two', 'x');
    const position = await b.put('three', 'x');
    t.equal(await b.snapshot({ trim: true }), position);
    await first;
    t.equal(await objectsIn(manager, 'race'), 1);
    t.strictSame(entriesOf((await open('race')).env), entriesOf(b.env));
  });

  t.test('an old one is known for that while the connection is away', async (t) => {
    let isAway = false;
    const writer = await open('away');
    const request = async (subject, ...rest) => {
      if (subject.endsWith('.PURGE.away')) {
        await writer.put('late', 'x');
        isAway = true;
      }
      return connection.request(subject, ...rest);
    };
    await fill(writer, 2);
    const trimmer = await open(
      'away',
      undefined,
      seeming(() => (isAway ? undefined : oldServer()), request),
    );
    t.equal(await trimmer.snapshot({ trim: true }), 3);
  });
});
