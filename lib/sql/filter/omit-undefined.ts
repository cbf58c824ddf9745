import { invalidQuery } from "../../errors.ts";
import { isPlain } from "../../options.ts";
import { isNode, type Unchecked } from "./operators.ts";

/** The results of `omitUndefined` that lost all their keys. They match every row, which only a read may rely on. */
const emptied = /* @__PURE__ */ new WeakSet<object>();

type WithUndefined<W> = { readonly [K in keyof W]?: W[K] | undefined };

/** Returns a copy of a filter without its undefined keys, for optional search fields. */
export function omitUndefined<W = Unchecked>(filter: NoInfer<WithUndefined<W>>): W {
  if (!isPlain(filter)) return filter as W;
  const pairs = Object.entries(filter);
  const kept = pairs.filter(([, value]) => value !== undefined);
  const result = Object.fromEntries(kept);
  if (kept.length === 0 && pairs.length > 0) emptied.add(result);
  return result as W;
}

/** @internal Throws if the filter, or a part of its groups, was emptied. `user` names what it would widen. */
export function refuseEmptied(filter: unknown, user: string): void {
  if (isNode(filter)) for (const part of filter["~args"]) refuseEmptied(part, user);
  else if (emptied.has(filter as object) && Object.keys(filter as object).length === 0)
    invalidQuery(`omitUndefined left a filter empty, which would widen ${user}. To match every row, pass everyRow.`);
}
