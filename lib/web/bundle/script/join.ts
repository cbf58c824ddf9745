import { invalid } from "../../checks.ts";
import type { BundleFile } from "../../modules/read-modules.ts";
import { extensionOf, isScript } from "../../path.ts";
import type { JoinedText } from "../../serve/asset.ts";
import type { PlacedFile } from "../directory.ts";
import { sourceText } from "../source-text.ts";
import { COMMONJS_ADVICE } from "./commonjs.ts";
import { type Script, scanScript } from "./scan.ts";

/** A script that is not concatenated, and loads from its own URL in its module's directory. */
interface Unjoined {
  kind: "classic" | "module";
  file: PlacedFile;
}

/**
 * Concatenates the scripts among the files. Starts a new bundle wherever concatenation would change their behaviour.
 * `placed` finds a file in its module's directory, if the module has one.
 */
export function joinScripts(
  files: readonly BundleFile[],
  placed: (file: BundleFile) => PlacedFile | undefined,
): (JoinedText | Unjoined)[] {
  const scripts: (JoinedText | Unjoined)[] = [];
  const defined = new Set<string>();
  let open: { joined: JoinedText; last: Script; mentioned: Set<string> } | undefined;
  for (const file of files.filter(({ path }) => isScript(path))) {
    const text = sourceText(file.bytes, file.label);
    const script = scanScript(text);
    const inDirectory = placed(file);
    const isModule = script.moduleSyntax !== undefined || extensionOf(file.path) === "mjs";
    if (isModule && !inDirectory) throw unjoinable(file, text, script);
    for (const name of script.commonJs.defines) defined.add(name);
    if (inDirectory && !isModule) checkNotCommonJs(file, script, defined);

    if (inDirectory && (isModule || usesOwnUrl(script))) {
      scripts.push({ kind: isModule ? "module" : "classic", file: inDirectory });
      open = undefined;
      continue;
    }
    if (open && canFollow(script, open.last, open.mentioned)) {
      // The line break ends any trailing comment, and the semicolon ends any unterminated statement.
      open.joined.text += `\n;\n${script.text}`;
      open.joined.labels.push(file.label);
      open.last = script;
    } else {
      open = { joined: { text: script.text, labels: [file.label] }, last: script, mentioned: new Set() };
      scripts.push(open.joined);
    }
    for (const name of script.mentions) open.mentioned.add(name);
  }
  return scripts;
}

function canFollow(script: Script, previous: Script, mentioned: Set<string>): boolean {
  // Declarations are hoisted to the top of the bundle, so an earlier file that uses the name would see them too soon.
  const affectsEarlierFile = [...script.declares].some((name) => mentioned.has(name));
  return previous.whole && script.whole && previous.strict === script.strict && !affectsEarlierFile;
}

/** Whether the script may load files relative to its own URL, as a relative `import()` does. */
function usesOwnUrl({ mentions, text }: Script): boolean {
  return mentions.has("currentScript") || (mentions.has("import") && /\bimport\s*\(/.test(text));
}

function checkNotCommonJs({ label }: BundleFile, { commonJs }: Script, defined: Set<string>): void {
  const missing = [...commonJs.needs].find((name) => !defined.has(name));
  if (missing)
    throw invalid(`The file ${label} is CommonJS: it uses "${missing}", which browsers lack. ${COMMONJS_ADVICE}`);
}

function unjoinable({ label }: BundleFile, text: string, { moduleSyntax }: Script): Error {
  const evidence = moduleSyntax
    ? `it has ${moduleSyntax.what} on line ${text.slice(0, moduleSyntax.start).split(/\r\n?|\n/).length}`
    : "its name ends in .mjs";
  return invalid(
    `The file ${label} is an ES module (${evidence}), so it cannot be joined with other scripts. ` +
      `Name it in its module's "load" or "imports", or use the library's UMD or IIFE build.`,
  );
}
