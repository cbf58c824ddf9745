import { PlainmetaError, quoted } from "../../errors.ts";
import { layoutOf } from "./layout.ts";
import { compareNames, type Module, moduleList } from "./module.ts";
import { walk } from "./walk.ts";

/** Lists the modules and all they require, each once and after its requirements. Input order never matters. */
export function resolve(modules: Module | Iterable<Module>): Module[] & { named(name: string): Module | undefined } {
  const { order, visits } = traverse(modules);
  const named = (name: string) => visits.get(name)?.module;
  // Not enumerable, so that the result compares equal to an ordinary array.
  return Object.defineProperty(order, "named", { value: named }) as Module[] & { named: typeof named };
}

interface ModuleVisit {
  module: Module;
  done: boolean;
  requiredBy: ModuleVisit | undefined;
}

interface Traversal {
  order: Module[];
  /** For each name, the visit to the first module found with that name. */
  visits: Map<string, ModuleVisit>;
  /** Maps each later module with the same name to the first one. */
  copies: Map<Module, Module>;
}

/** A depth-first traversal with an explicit stack, so that a long chain cannot overflow the call stack. */
export function traverse(roots: Module | Iterable<Module>): Traversal {
  const order: Module[] = [];
  const visits = new Map<string, ModuleVisit>();
  const copies = new Map<Module, Module>();
  const path: ModuleVisit[] = [];
  // A stack of modules to enter. A null below each module's requirements marks the end of that module's visit.
  const waiting: (Module | null)[] = sortDescending(moduleList(roots));

  function enter(module: Module): void {
    const first = visits.get(module.name);
    const isNewCopy = first !== undefined && first.module !== module && !copies.has(module);
    if (first?.done && !isNewCopy) return;

    const requires = sortDescending(moduleList(module.requires, module.name));
    const visit = { module, done: false, requiredBy: path.at(-1) };
    if (isNewCopy) checkAgreement(first, visit);
    if (first && !first.done) checkCycle(path.slice(path.indexOf(first)), module);
    // A copy is visited too: its own requirements may be copies that disagree.
    if (first && !isNewCopy) return;
    if (first) copies.set(module, first.module);
    else visits.set(module.name, visit);
    path.push(visit);
    waiting.push(null);
    for (const required of requires) waiting.push(required);
  }

  function leave(visit: ModuleVisit): void {
    visit.done = true;
    if (!copies.has(visit.module)) order.push(visit.module);
  }

  for (let next = waiting.pop(); next !== undefined; next = waiting.pop()) {
    if (next) enter(next);
    else leave(path.pop() as ModuleVisit);
  }
  return { order, visits, copies };
}

function sortDescending(modules: Module[]): Module[] {
  return modules.sort((a, b) => compareNames(b.name, a.name));
}

/** Modules with `imports` may import each other, because the browser works out the order of ES modules. */
function checkCycle(path: ModuleVisit[], closing: Module): void {
  if (path.every(({ module }) => module.imports && layoutOf(module))) return;
  const names = [...path.map(({ module }) => module.name), closing.name];
  throw new PlainmetaError("DEPENDENCY_CYCLE", `Modules require each other in a cycle: ${names.join(" -> ")}.`);
}

export function conflictError(name: string, difference: string, advice = "Keep one, or rename one."): PlainmetaError {
  return new PlainmetaError(
    "MODULE_CONFLICT",
    `Two different modules are named ${quoted(name)}: ${difference}. ${advice}`,
  );
}

function checkAgreement(first: ModuleVisit, copy: ModuleVisit): void {
  for (const facts of [versionOf, requirementsOf, layoutFactsOf, listingOf]) {
    const [a, b] = [facts(first.module), facts(copy.module)];
    const at = (a.length > b.length ? a : b).findIndex((_, i) => a[i] !== b[i]);
    if (at < 0) continue;
    const difference = `one has ${a[at] ?? "nothing"} where the other has ${b[at] ?? "nothing"}`;
    if (!first.module.installed && !copy.module.installed) throw conflictError(copy.module.name, difference);
    const advice =
      facts === versionOf && a[at] && b[at]
        ? 'Install one version, as with "npm dedupe" or "overrides" in package.json.'
        : 'Make the module once, and pass it in "requires" to each fromPackage that needs it.';
    throw conflictError(copy.module.name, difference, `They are ${chainTo(first)} and ${chainTo(copy)}. ${advice}`);
  }
}

function chainTo(last: ModuleVisit): string {
  const names: string[] = [];
  for (let visit: ModuleVisit | undefined = last; visit; visit = visit.requiredBy) names.push(visit.module.name);
  return names.reverse().join(" -> ");
}

function versionOf({ installed }: Module): string[] {
  return installed?.version ? [`version ${installed.version}`] : [];
}

function layoutFactsOf(module: Module): string[] {
  const layout = layoutOf(module);
  if (!layout) return [];
  const imports = Array.from(layout.imports, ([name, path]) => `the import ${quoted(name)} of ${JSON.stringify(path)}`);
  return [`the "load" ${JSON.stringify(layout.load)}`, ...imports.sort()];
}

function requirementsOf(module: Module): string[] {
  const names = new Set(module.requires.map(({ name }) => name));
  return [...names].sort(compareNames).map((name) => `the requirement ${JSON.stringify(name)}`);
}

function listingOf(module: Module): string[] {
  return Array.from(walk(module), ({ path, file }) => `the file ${JSON.stringify(path)} of ${file.size} bytes`);
}
