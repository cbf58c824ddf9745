import type { Library } from "./database.ts";

const AUTHORS = ["Ursula K. Le Guin", "Mary Shelley", "Jane Austen", "Italo Calvino", "Octavia E. Butler"];
const CATEGORIES = ["Science fiction", "Fantasy", "Classic", "Gothic", "Romance"];

// Ids are positions in the lists above, from 1.
const BOOKS = [
  { title: "A Wizard of Earthsea", year: 1968, authorId: 1, categoryIds: [2] },
  { title: "The Left Hand of Darkness", year: 1969, authorId: 1, categoryIds: [1] },
  { title: "The Dispossessed", year: 1974, authorId: 1, categoryIds: [1] },
  { title: "Frankenstein", year: 1818, authorId: 2, categoryIds: [1, 3, 4] },
  { title: "Persuasion", year: 1817, authorId: 3, categoryIds: [3, 5] },
  { title: "Northanger Abbey", year: 1817, authorId: 3, categoryIds: [3, 4] },
  { title: "Invisible Cities", year: 1972, authorId: 4, categoryIds: [2] },
  { title: "Kindred", year: 1979, authorId: 5, categoryIds: [1] },
];

export function addSamples(db: Library): Promise<void> {
  const authors = AUTHORS.map((name, i) => ({ authorId: i + 1, name }));
  const categories = CATEGORIES.map((name, i) => ({ categoryId: i + 1, name }));
  return db.transaction(async (tx) => {
    await tx.insertMany("author", authors);
    await tx.insertMany("category", categories);
    for (const book of BOOKS) await tx.insert("book", book, { nested: { categoryIds: true } });
  });
}
