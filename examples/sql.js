// SQL over documents: a partial schema, parameters, a transaction and a join that nests its result.
import { open, sql } from 'genmai';

const db = await open(':memory:');
await db.exec(`
  CREATE TABLE author (id SERIAL PRIMARY KEY, name TEXT NOT NULL, ...);
  CREATE TABLE book (author INT REFERENCES author ON DELETE CASCADE, title TEXT, ...);
`);

await db.update(async (tx) => {
  const { lastKey: author } = await tx.exec('INSERT INTO author VALUES ?', { name: 'Austen', born: { year: 1775 } });
  await tx.exec('INSERT INTO book VALUES ?', [
    { author, title: 'Emma', tags: ['comedy'] },
    { author, title: 'Persuasion', tags: ['navy'] },
  ]);
});

const before = 1800;
const shelves = db.query(sql`
  SELECT name, ARRAY(SELECT {title: b.title, tags: b.tags} FROM book b WHERE b.author = a.id) AS books
  FROM author a WHERE born.year < ${before}
`);
for await (const shelf of shelves) console.log(JSON.stringify(shelf));

await db.close();
