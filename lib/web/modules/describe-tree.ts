import type { Module } from "./module.ts";

// A shared requirement is printed in full wherever it occurs, so the text can double with each level.
const MAX_TREE_LENGTH = 4_000_000;

/** Returns `d -> (b -> (a), c -> (a))`. `...` stands for a cycle, or for the rest of an overlong tree. */
export function describeTree(root: Module): string {
  const open = new Set<Module>();
  const stack: { module: Module; next: number }[] = [];
  let text = "";

  function enter(module: Module): void {
    text += module.name;
    if (open.has(module)) {
      text += " -> (...)";
    } else if (module.requires.length > 0) {
      text += " -> (";
      open.add(module);
      stack.push({ module, next: 0 });
    }
  }

  enter(root);
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    if (text.length > MAX_TREE_LENGTH) return `${text}...`;
    const required = top.module.requires[top.next++];
    if (required) {
      if (top.next > 1) text += ", ";
      enter(required);
    } else {
      text += ")";
      open.delete(top.module);
      stack.pop();
    }
  }
  return text;
}
