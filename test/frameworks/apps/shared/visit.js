import { GenmaiError, sql } from 'genmai';
import { database } from './database.js';

/** Adds a row and counts them. The database may have been opened by another bundle's copy of Genmai. */
export async function visit(target) {
  try {
    const db = await database(target);
    await db.exec(sql`INSERT INTO visit VALUES ${{ by: 'Ada' }}`);
    const { visits } = await db.queryRow(
      sql`SELECT count(*) AS visits FROM visit WHERE ${sql`visit.by REGEXP ${'^A'}`}`,
    );
    const error = await db.exec('SELECT * FROM missing').catch((thrown) => thrown);
    return error instanceof GenmaiError ? `${visits} visits` : 'an error of another class';
  } catch (error) {
    return `${error.code}: ${error.message}`;
  }
}
