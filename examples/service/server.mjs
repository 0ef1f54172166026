// GET /tiles/{z}/{x}/{y}.mvt
// GET /cities?q=WORDS[&country=DE][&limit=10][&after=TOKEN]
// GET /cities?from=NAME[&country=DE][&limit=10][&after=TOKEN]
// GET /dashboard[?country=DE][&timeZone=Europe/Berlin]
// GET /changes
// PUT /cities/{id}/population?value=N
import { createServer } from 'node:http';
import { send } from 'lmview';
import { pushChanges } from './changes.mjs';
import { dashboard } from './dashboard.mjs';
import { fold } from './store.mjs';

/** A client that stops reading is cut off after this long, since it holds a snapshot. */
const IDLE_MILLISECONDS = 30_000;

function reply(response, status, body) {
  response.writeHead(status, { 'content-type': 'application/json; charset=utf-8' });
  response.end(JSON.stringify(body));
}

/** A signal that stops the queries of a client that has gone. */
function whenClosed(response) {
  const abandoned = new AbortController();
  response.once('close', () => abandoned.abort());
  return abandoned.signal;
}

function serveTile({ env, tiles }, place, response) {
  env.read((txn) => {
    const tile = txn.get(tiles, place);
    if (!tile) return reply(response, 404, { error: 'There is no such tile.' });
    response.writeHead(200, {
      'content-type': 'application/vnd.mapbox-vector-tile',
      'content-length': tile.byteLength,
    });
    // The socket reads the tile from the map after this transaction has ended. send() makes that safe.
    void send(tile, response);
    response.end();
  });
}

/** The most populous cities whose name has the words. The last may be half typed. */
const byWords = (text) => ({
  search: { text, fields: ['city.name'], prefix: true },
  orderBy: { 'city.population': 'desc' },
});

const alphabetically = (from) => ({
  where: { searchName: { gte: fold(from) } },
  orderBy: { searchName: 'asc' },
});

/** A Link header names the next page. */
async function searchCities({ places }, params, response) {
  const text = params.get('q') ?? params.get('from') ?? '';
  const country = params.get('country')?.toUpperCase();
  const limit = Number(params.get('limit') ?? 10);
  if (text === '' || text.length > 100)
    return reply(response, 400, { error: 'q or from must have 1 to 100 characters.' });
  if (!Number.isInteger(limit) || limit < 1 || limit > 100) {
    return reply(response, 400, { error: 'limit must be an integer from 1 to 100.' });
  }
  const query = params.has('q') ? byWords(text) : alphabetically(text);
  const { entries, after } = await places.find({
    ...query,
    where: { ...query.where, ...(country && { 'city.country': country }) },
    limit,
    after: params.get('after') ?? undefined,
    signal: whenClosed(response),
  });
  if (after) {
    params.set('after', after);
    response.setHeader('link', `</cities?${params}>; rel="next"`);
  }
  reply(
    response,
    200,
    entries.map(({ value }) => value.city),
  );
}

async function serveDashboard(store, params, response) {
  const figures = await dashboard(store, {
    country: params.get('country')?.toUpperCase(),
    timeZone: params.get('timeZone') ?? 'UTC',
    signal: whenClosed(response),
  });
  reply(response, 200, figures);
}

/** It changes that one field. The rest of the record stays as it is. */
async function setPopulation({ places, replica }, id, params, response) {
  const value = params.get('value') ?? '';
  if (!/^\d{1,9}$/.test(value))
    return reply(response, 400, { error: 'value must be an integer of up to 9 digits.' });
  const changes = { 'city.population': Number(value) };
  // A replica's writes go through its log.
  const isFound = replica
    ? (await replica.transact((txn) => txn.update(places, id, changes))).result
    : await places.update(id, changes);
  if (isFound) response.writeHead(204).end();
  else reply(response, 404, { error: 'There is no such city.' });
}

function route(store, request, response) {
  const [, path, query] = /^([^?]*)\??(.*)$/s.exec(request.url);
  const city = /^\/cities\/(\d{1,9})\/population$/.exec(path);
  const methods = city ? ['PUT'] : ['GET', 'HEAD'];
  if (!methods.includes(request.method)) {
    response.setHeader('allow', methods.join(', '));
    return reply(response, 405, { error: `Use ${methods[0]}.` });
  }
  if (city) return setPopulation(store, Number(city[1]), new URLSearchParams(query), response);
  if (path === '/changes') return pushChanges(store, request, response, whenClosed(response));
  const tile = /^\/tiles\/(\d+)\/(\d+)\/(\d+)\.mvt$/.exec(path);
  if (tile) return serveTile(store, tile.slice(1).map(Number), response);
  if (path === '/cities') return searchCities(store, new URLSearchParams(query), response);
  if (path === '/dashboard') return serveDashboard(store, new URLSearchParams(query), response);
  reply(response, 404, {
    error: 'Try /cities?q=mun, /dashboard, /changes or /tiles/12/3188/1888.mvt.',
  });
}

export function createService(store) {
  return createServer(async (request, response) => {
    try {
      await route(store, request, response);
    } catch (error) {
      if (error.code === 'ABORT_ERR') return;
      if (error.code === 'ERR_INVALID_OPTION')
        return reply(response, 400, { error: error.message });
      console.error(error);
      if (response.headersSent) response.destroy();
      else reply(response, 500, { error: 'The request failed.' });
    }
  }).setTimeout(IDLE_MILLISECONDS);
}
