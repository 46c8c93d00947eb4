// Notes with search as you type. They are kept in IndexedDB, and every tab shows the same ones.
import { open } from 'genmai';

const FIRST_NOTES = [
  'Genmaicha is green tea with roasted rice. Steep it for a minute, at 80 °C.',
  'Open this page in a second tab, and add a note in either.',
  'Roast the pumpkin with sage on Sunday.',
  'Hōjicha is roasted over charcoal, and is good in the evening.',
  'Try a "phrase in quotes", tea OR café, or tea -rice.',
  'The café by the station opens at seven.',
];

const db = await open('idb:notes');
await db.migrate([
  `CREATE TABLE note (id SERIAL PRIMARY KEY, text TEXT NOT NULL, written TIMESTAMP DEFAULT now());
   CREATE FULLTEXT INDEX ON note (text)`,
  (tx) => tx.exec('INSERT INTO note (text) SELECT each FROM UNNEST(?) AS each', FIRST_NOTES.toReversed()),
]);

const [search, form, list, status, template] = ['input', 'form', 'ul', 'output', 'template'].map((tag) =>
  document.querySelector(tag),
);

function showError(error) {
  status.textContent = error.message;
}

function show(notes) {
  status.textContent = `${notes.length} ${notes.length === 1 ? 'note' : 'notes'}`;
  list.replaceChildren(
    ...notes.map(({ id, html, written }) => {
      const item = template.content.cloneNode(true);
      // highlight() escapes the text and adds only its marks, so the result is safe to use as HTML.
      item.querySelector('p').innerHTML = html;
      item.querySelector('time').textContent = written.toLocaleDateString(undefined, { dateStyle: 'medium' });
      item.querySelector('button').onclick = () => db.exec('DELETE FROM note WHERE id = ?', id).catch(showError);
      return item;
    }),
  );
}

let stopWatching;

function watch() {
  // The last word may not be finished yet.
  const words = search.value.trim() && `${search.value.trim()}*`.replace(/ OR\*$/, '');
  const which = words ? 'WHERE MATCH AGAINST ($1) ORDER BY MATCH AGAINST ($1) DESC' : 'ORDER BY id DESC';
  stopWatching?.();
  stopWatching = db
    .query(`SELECT id, highlight(text, $1) AS html, written FROM note ${which} LIMIT 100`, words)
    .watch()
    .subscribe(show, showError);
}

search.oninput = watch;
form.onsubmit = (event) => {
  event.preventDefault();
  db.exec('INSERT INTO note (text) VALUES (?)', form.elements.text.value).then(() => form.reset(), showError);
};
watch();
