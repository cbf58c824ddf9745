// Tells a client library's own object from an application's wrapper of it. In doubt, it is a wrapper.

interface Runtime {
  readonly process?: { getBuiltinModule?(name: string): { types?: { isProxy?(value: unknown): boolean } } | undefined };
}

let isProxy: ((value: unknown) => boolean) | undefined;

export function mayBeProxy(value: unknown): boolean {
  isProxy ??= (globalThis as Runtime).process?.getBuiltinModule?.("node:util")?.types?.isProxy ?? (() => true);
  return isProxy(value);
}

/** Whether `object` inherits `method` from the library's own class, which is known by its private method `marker`. */
export function inheritsUnchanged(object: unknown, method: string, marker: string): boolean {
  for (let owner = object; owner && !mayBeProxy(owner); owner = Object.getPrototypeOf(owner)) {
    if (Object.hasOwn(owner, method)) return owner !== object && Object.hasOwn(owner, marker);
  }
  return false;
}
