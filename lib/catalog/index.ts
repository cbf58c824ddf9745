export type { Problem } from "./catalog.ts";
export { checkSchema } from "./compare/check-schema.ts";
export { type IntrospectOptions, introspect } from "./introspect/introspect.ts";
