import initSqlJs from 'sql.js';
import { codeBlocks } from './docs.js';

/** The rows that the manual's SQL join makes of JSON lines. */
export async function documentedJoin(lines) {
  const database = new (await initSqlJs()).Database().run('CREATE TABLE events (line TEXT)');
  for (const line of lines) database.run('INSERT INTO events VALUES (?)', [line]);
  return database.exec(codeBlocks('sql')[0].code)[0].values;
}
