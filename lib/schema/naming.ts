/** `bookId` becomes `book_id`, and `HTMLPage` becomes `html_page`. */
export function snakeCase(name: string): string {
  return name
    .replace(/([\p{Ll}\d])(\p{Lu})/gu, "$1_$2")
    .replace(/(\p{Lu})(\p{Lu}\p{Ll})/gu, "$1_$2")
    .toLowerCase();
}

const UNCOUNTABLE =
  /^(data|deer|equipment|feedback|fish|information|media|metadata|money|news|series|sheep|species|staff)$/;

// The first rule that matches the last word applies.
const PLURALS: readonly (readonly [RegExp, string])[] = [
  [/person$/, "people"],
  [/child$/, "children"],
  [/^(wo|sales|chair|fire|police)?man$/, "$1men"],
  [/^foot$/, "feet"],
  [/^tooth$/, "teeth"],
  [/^goose$/, "geese"],
  [/^mouse$/, "mice"],
  [/^ox$/, "oxen"],
  [/^(dat|medi)um$/, "$1a"],
  [/^(criteri|phenomen)on$/, "$1a"],
  [/^(matr|vert)[ie]x$/, "$1ices"],
  [/^quiz$/, "quizzes"],
  [/(kni|wi|li)fe$/, "$1ves"],
  [/(cal|hal|el|wol|lea|loa|thie)f$/, "$1ves"],
  [/^(her|ech|potat|tomat|vet)o$/, "$1oes"],
  [/^(epoch|monarch|stomach|tech)$/, "$1s"],
  [/([sx])is$/, "$1es"],
  [/([^aeiou]|qu)y$/, "$1ies"],
  [/(s|x|z|ch|sh)$/, "$1es"],
  [/$/, "s"],
];

/** The English plural of a singular name's last word: `book_category` becomes `book_categories`. */
export function pluralize(name: string): string {
  return name.replace(/(?:\p{Lu}?\p{Ll}+|\p{Lu}+|\d)$/u, (word) => {
    const lower = word.toLowerCase();
    const rule = UNCOUNTABLE.test(lower) ? undefined : PLURALS.find(([ending]) => ending.test(lower));
    const plural = rule ? lower.replace(rule[0], rule[1]) : lower;
    return word !== lower && word === word.toUpperCase() ? plural.toUpperCase() : word[0] + plural.slice(1);
  });
}
