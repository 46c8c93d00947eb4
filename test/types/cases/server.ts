import { serve } from 'genmai/server';
import { expectTypeOf } from 'vitest';
import { db } from './models.js';

await using server = await serve(db, { port: 0, allowedHosts: ['db.example'], limits: { streams: 8 } });
expectTypeOf(server.url).toEqualTypeOf<string>();
expectTypeOf(server.token).toEqualTypeOf<string>();

// @ts-expect-error: it takes an open database, not a path
serve('my.db');
// @ts-expect-error: a port is a number
serve(db, { port: '8080' });
// @ts-expect-error: no such limit
serve(db, { limits: { clients: 8 } });
