// Changes to the cities, as server-sent events. An event's id is its position in the change log, so
// an EventSource that reconnects misses nothing, even across a restart of the service.
import { once } from 'node:events';

const event = (name, id, data) => `event: ${name}\nid: ${id}\ndata: ${JSON.stringify(data)}\n\n`;

/** Sends `put`, `delete` and `clear`, and `reload` when the client must fetch its cities again. */
export async function pushChanges({ env, places }, request, response, signal) {
  response.writeHead(200, { 'content-type': 'text/event-stream', 'cache-control': 'no-store' });
  if (request.method === 'HEAD') return response.end();
  // A quiet stream is no fault, and a client that stalls holds no snapshot.
  response.setTimeout(0);
  request.socket.setKeepAlive(true, 30_000);

  // While this waits, the changes stay in the file and not in memory.
  const send = async (text) => response.write(text) || once(response, 'drain', { signal });
  const startFromNow = async (name) => {
    const now = env.read((txn) => txn.changePosition(places));
    await send(event(name, now, {}));
    return now;
  };

  let after = request.headers['last-event-id'] ?? (await startFromNow('start'));
  response.flushHeaders();
  for (;;) {
    try {
      for await (const { type, key, value, position } of places.watch({ after, signal })) {
        await send(event(type, position, { id: key, city: value?.city }));
      }
      return response.end();
    } catch (error) {
      // The log no longer reaches back to that id, or it is no position at all.
      if (error.code !== 'ERR_CHANGES_GAP' && error.code !== 'ERR_INVALID_OPTION') throw error;
      after = await startFromNow('reload');
    }
  }
}
