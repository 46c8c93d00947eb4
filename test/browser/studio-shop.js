/** A shop of invented products, for the studio's tests and its screenshot. */
const KINDS = [
  ['Sencha', 'green', 'Shizuoka', 75],
  ['Genmaicha', 'green', 'Kyoto', 85],
  ['Oolong', 'oolong', 'Nantou', 90],
  ['Assam', 'black', 'Jorhat', 100],
  ['Silver Needle', 'white', 'Fujian', 80],
  ['Hojicha', 'roasted', 'Uji', 95],
  ['Rooibos', 'herbal', 'Cederberg', 100],
];
const NAMES = [
  'Misty',
  'Harbour',
  'First Light',
  'Old Kiln',
  'Juniper',
  'Lantern',
  'Slow River',
  'Amber',
  'North Slope',
];
const TAGS = [['organic'], ['new', 'gift'], ['loose'], ['organic', 'loose'], ['rare']];

export async function fillShop(db, count) {
  await db.exec(`
    CREATE TABLE product (id SERIAL PRIMARY KEY, name TEXT NOT NULL UNIQUE, price DOUBLE CHECK (price > 0), stock INT, ...);
    CREATE INDEX ON product (price);
    CREATE INDEX ON product (tags[*]);
    CREATE TABLE sale (id INT PRIMARY KEY, product INT, quantity INT);
    CREATE TABLE shelf (code TEXT PRIMARY KEY, ...);
    CREATE VIEW low_stock AS SELECT name, stock FROM product WHERE stock < 20;
    INSERT INTO sale SELECT n, n * n % ${count} + 1, n % 4 + 1 FROM generate_series(1, ${count * 8}) n`);
  const products = Array.from({ length: count }, (_, i) => {
    const [tea, kind, region, celsius] = KINDS[i % KINDS.length];
    return {
      name: `${NAMES[i % NAMES.length]} ${tea}${i < 63 ? '' : ` No. ${Math.floor(i / 63) + 1}`}`,
      price: 4.25 + ((i * 37) % 53) / 2,
      stock: (i * 89) % 240,
      kind,
      tags: TAGS[i % TAGS.length],
      origin: { region, altitude: 300 + ((i * 7) % 19) * 50 },
      brewing: { celsius, steeps: [60, 45, 90].slice(0, (i % 3) + 1) },
      added: new Date(Date.UTC(2025, 0, 1 + i, 9, 30)),
      ...(i % 3 === 0 && { featured: true }),
    };
  });
  await db.exec('INSERT INTO product VALUES ?', products);
}
