import { betterAuth } from 'better-auth';
import { getMigrations } from 'better-auth/db/migration';
import { organization } from 'better-auth/plugins';
import { GenmaiDialect } from 'genmai/kysely';
import { expect, test } from 'vitest';
import { database, value } from '../support/fixtures.js';

test.each([undefined, 'serial'])('better-auth migrates, signs up, in and out, with ids: %s', async (generateId) => {
  const db = await database();
  const options = {
    database: { dialect: new GenmaiDialect({ database: db }), type: 'sqlite', transaction: true },
    baseURL: 'http://127.0.0.1',
    secret: 'only for this test, and long enough to pass 9f3c',
    telemetry: { enabled: false },
    logger: { level: 'error' },
    emailAndPassword: { enabled: true },
    advanced: { database: { generateId } },
    user: { deleteUser: { enabled: true } },
  };
  await (await getMigrations(options)).runMigrations();
  const account = { email: 'ines@example.com', password: 'correct horse' };
  await betterAuth(options).api.signUpEmail({ body: { ...account, name: 'Ines' } });

  const later = {
    ...options,
    plugins: [organization()],
    user: { ...options.user, additionalFields: { plan: { type: 'string', defaultValue: 'free' } } },
  };
  await (await getMigrations(later)).runMigrations();
  expect(await getMigrations(later)).toMatchObject({ toBeCreated: [], toBeAdded: [] });

  const { api } = betterAuth(later);
  await expect(api.signInEmail({ body: { ...account, password: 'wrong' } })).rejects.toThrow('Invalid');
  const signedIn = await api.signInEmail({ body: account, returnHeaders: true });
  const headers = new Headers({ cookie: signedIn.headers.get('set-cookie').split(';')[0] });
  expect((await api.getSession({ headers })).user).toMatchObject({
    name: 'Ines',
    emailVerified: false,
    createdAt: expect.any(Date),
  });
  await api.createOrganization({ headers, body: { name: 'Shop', slug: 'shop' } });
  expect(await api.listOrganizations({ headers })).toMatchObject([{ slug: 'shop' }]);
  expect(await api.listSessions({ headers })).toHaveLength(2);
  await api.deleteUser({ headers, body: { password: account.password } });
  expect(await api.getSession({ headers })).toBeNull();
  expect(await value(db, 'SELECT count(*) FROM member')).toBe(0);
});
