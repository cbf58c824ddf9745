// Tells a client library's own object from an application's wrapper of it. In doubt, it is a wrapper.

const SELF = /* @__PURE__ */ Symbol("plainmeta");

/**
 * Whether reading from the object reads from another one, as a Proxy's `get` trap does. No standard API reveals a
 * Proxy, so the object gets a hidden getter that returns the object it was read from.
 */
function forwardsReads(object: object): boolean {
  if (!Object.hasOwn(object, SELF)) {
    Reflect.defineProperty(object, SELF, {
      get(): unknown {
        return this;
      },
    });
  }
  return Reflect.get(object, SELF) !== object;
}

/** Returns the object or prototype that defines `method`, unless a getter or a Proxy supplies it. */
export function definerOf(object: object, method: string): object | undefined {
  let owner: object | null = object;
  while (owner && !Object.hasOwn(owner, method)) owner = Object.getPrototypeOf(owner);
  if (!owner || forwardsReads(object)) return undefined;
  return Object.getOwnPropertyDescriptor(owner, method)?.value === Reflect.get(object, method) ? owner : undefined;
}

/** Whether `object` inherits `method` from the library's own class, which is known by its private method `marker`. */
export function inheritsUnchanged(object: object, method: string, marker: string): boolean {
  const owner = definerOf(object, method);
  return owner !== undefined && owner !== object && Object.hasOwn(owner, marker);
}
