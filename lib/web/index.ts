export { type BundleOptions, bundle } from "./bundle/bundle.ts";
export { FileSet } from "./modules/file-set.ts";
export type { Module, ModuleFile } from "./modules/module.ts";
export { resolve } from "./modules/resolve.ts";
export { walk } from "./modules/walk.ts";
export type { Asset } from "./serve/asset.ts";
export type { Site } from "./serve/site.ts";
