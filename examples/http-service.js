// A small service. Concurrent requests share commits, and a request that is dropped stops its query.
// It serves on loopback, plays its own client, and ends.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { open } from 'genmai';

const db = await open(':memory:');
await db.exec('CREATE TABLE visit (page TEXT NOT NULL, at TIMESTAMP DEFAULT now(), ...)');

const ROUTES = {
  'POST /visits': async (handle, request) => handle.exec('INSERT INTO visit VALUES ?', await json(request)),
  'GET /pages': (handle) => handle.query('SELECT page, count(*) AS visits FROM visit GROUP BY page ORDER BY page'),
  // Far too slow, on purpose.
  'GET /report': (handle) => handle.queryRow('SELECT count(*) FROM visit a, visit b, visit c, visit d, visit e'),
};

const server = createServer(async (request, response) => {
  const route = ROUTES[`${request.method} ${request.url}`];
  if (route === undefined) return void response.writeHead(404).end();
  const dropped = new AbortController();
  response.on('close', () => dropped.abort());
  try {
    response.end(JSON.stringify(await route(db.withSignal(dropped.signal), request)));
  } catch (error) {
    if (error.code === 'ABORTED') return void server.emit('stopped', request.url);
    const callersFault = error instanceof SyntaxError || ['CONSTRAINT', 'TYPE'].includes(error.code);
    response.writeHead(callersFault ? 400 : 500).end(JSON.stringify({ error: error.message }));
  }
});
await once(server.listen(0, '127.0.0.1'), 'listening');

const call = (path, options) => fetch(`http://127.0.0.1:${server.address().port}${path}`, options);
const post = (visit) => call('/visits', { method: 'POST', body: JSON.stringify(visit) });

await Promise.all(Array.from({ length: 100 }, (_, i) => post({ page: i % 4 === 0 ? '/about' : '/' })));
console.log('A visit without a page:', (await post({})).status);

const impatient = new AbortController();
const received = once(server, 'request');
call('/report', { signal: impatient.signal }).catch(() => {});
await received;
console.log('While the report runs:', await (await call('/pages')).text());
impatient.abort();
console.log('Stopped the query of', ...(await once(server, 'stopped')));

server.close();
server.closeAllConnections();
await db.close();
