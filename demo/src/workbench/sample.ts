import type { Database } from 'offshoot'

const CATALOGUE = `CREATE TABLE authors (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
CREATE TABLE books (
  id INTEGER PRIMARY KEY,
  title TEXT NOT NULL,
  author_id INTEGER REFERENCES authors,
  price REAL CHECK (price >= 0),
  stock INTEGER NOT NULL DEFAULT 0
);
INSERT INTO authors VALUES (1, 'Jane Austen'), (2, 'Mary Shelley'), (3, 'Jules Verne'), (4, 'H. G. Wells');
INSERT INTO books VALUES
  (1, 'Persuasion', 1, 9.5, 12), (2, 'Emma', 1, 11, 7), (3, 'Frankenstein', 2, 8.5, 20), (4, 'The Time Machine', 4, 7, 15)`

const DELIVERY = `INSERT INTO books VALUES
  (5, 'The Last Man', 2, 13, 4), (6, 'The Mysterious Island', 3, 14.5, 9), (7, 'The Invisible Man', 4, 7.5, 11)`

/** A small bookshop with some history, and a branch that conflicts with main. */
export async function addSample(db: Database): Promise<void> {
  const commit = (branch: string, message: string, sql: string) => db.branch(branch).exec(sql, [], { message })
  await commit('main', 'Open the bookshop', CATALOGUE)
  await commit('main', 'Take a delivery', DELIVERY)
  await db.branches.create('spring-sale')
  await commit('spring-sale', 'Mark down Mary Shelley', 'UPDATE books SET price = price - 2 WHERE author_id = 2')
  await commit('main', 'Sell three copies of Emma', 'UPDATE books SET stock = stock - 3 WHERE id = 2')
  await commit('main', 'Reprice Frankenstein', 'UPDATE books SET price = 10, stock = 18 WHERE id = 3')
}

const FIRST_QUERY = `SELECT title, name AS author, price, stock
FROM books JOIN authors ON authors.id = author_id
ORDER BY title;`

export const EXAMPLES = [
  { label: 'Books and authors', sql: FIRST_QUERY },
  { label: 'Change a price', sql: "UPDATE books SET price = price + 1 WHERE title = 'Emma';\nSELECT * FROM books;" },
  {
    label: 'Make 100,000 rows',
    sql: `CREATE TABLE IF NOT EXISTS readings (id INTEGER PRIMARY KEY, sensor TEXT, celsius REAL);
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100000)
INSERT OR IGNORE INTO readings SELECT i, 'sensor-' || (i % 40), 15 + (i * 37 % 150) / 10.0 FROM n;
SELECT * FROM readings;`,
  },
]
