/** `genmai` is our own SQL. With `sqlite`, statements have the syntax and the meaning that they have in SQLite. */
export type DialectName = 'genmai' | 'sqlite';
