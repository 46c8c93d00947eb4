/** `genmai` is our own SQL. `sqlite` gives statements the spelling and the meaning that they have in SQLite. */
export type DialectName = 'genmai' | 'sqlite';
