// Objects in and out with no SQL, and a key-value bucket.
import { open } from 'genmai';

const db = await open(':memory:');
const notes = db.collection('note', { indexes: ['tags[*]'], unique: ['title'] });

const id = await notes.insert({ title: 'Buy rice', tags: ['shopping'], done: false });
await notes.insertMany([
  { title: 'Buy tea', tags: ['shopping'], done: false },
  { title: 'Mend the bicycle', tags: ['weekend'], done: false },
]);
await notes.update(id, { done: true });

const left = await notes.find({ tags: { contains: 'shopping' }, done: false }, { orderBy: 'title' });
console.log(`Left to buy: ${left.map((note) => note.title).join(', ')}`);

await db.kv('settings').set('theme', { dark: true });
console.log('Theme:', await db.kv('settings').get('theme'));

console.log('SQL sees the same notes:', await db.queryRow('SELECT count(*) AS notes FROM note'));
await db.close();
