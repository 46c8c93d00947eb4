/** Uses what "genmai types" prints. types.test.js writes that file. */
import { db } from './models.js';
import type { Tables, User } from './tables.generated.js';

const user = await db.queryRow<User>('SELECT * FROM user');
user.home.city satisfies string;
user.tags satisfies (string | number)[] | undefined;
// @ts-expect-error: not every row has it
user.tags.length;
// @ts-expect-error: it may be NULL
user.born?.getTime() satisfies number;
(await db.collection<Tables['user']>('user').find({ name: 'a' }))[0].name satisfies string;
// @ts-expect-error: no such table
db.collection<Tables['users']>('users');
