import type { SqlDriverAdapterFactory } from '@prisma/driver-adapter-utils';
import { open } from 'genmai';
import { PrismaGenmai } from 'genmai/prisma';
import { db } from './models.js';

// This is the type of PrismaClient's `adapter` option.
new PrismaGenmai(db) satisfies SqlDriverAdapterFactory;
new PrismaGenmai('my.db', { timestampFormat: 'unixepoch-ms', encryption: { passphrase: 'x' } });

// @ts-expect-error: the promise has not been awaited
new PrismaGenmai(open('my.db'));
// @ts-expect-error: it takes a target, not libSQL's options
new PrismaGenmai({ url: 'file:my.db' });
// @ts-expect-error: no such format
new PrismaGenmai('my.db', { timestampFormat: 'unixepoch' });
