/** JSON in ASCII with no `<`, so that it is safe as JavaScript, in a script element, and in any page's encoding. */
export function asciiJson(value: unknown): string {
  return JSON.stringify(value).replace(
    /[^ -;=-~]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}
