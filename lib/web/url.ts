// Conversions between the paths in a module and the URLs that a browser uses for them.

/** A placeholder for the module's directory, used to detect a URL that escapes it with `..`. */
const TOP = "/%00";

/** Percent-encodes a path exactly as a browser does for a relative URL, because import maps compare URLs as text. */
export function encodePath(path: string): string {
  if (/^[\w./@-]*$/.test(path)) return path;
  return new URL(`http://module${path.replace(/[%#?\\\p{Cc} ]/gu, encodeURIComponent)}`).pathname;
}

/** Decodes percent escapes. A `%` that does not start a valid escape is kept as it is. */
export function percentDecoded(path: string): string {
  return path.replace(/(?:%[\da-f]{2})+/gi, (run) =>
    new TextDecoder().decode(Uint8Array.from(run.slice(1).split("%"), (hex) => Number.parseInt(hex, 16))),
  );
}

/** Resolves a relative URL in the file `from`, with the module as the site root. Returns undefined for other URLs. */
export function localUrl(written: string, from: string): { path: string; suffix: string } | undefined {
  // Browsers ignore spaces around a URL, and tabs and line breaks within it.
  const url = written.replace(/[\t\n\r]/g, "").replace(/^[\0- ]+/, "");
  if (/^(?:$|[#?/\\]|[a-z][a-z\d+.-]*:)/i.test(url)) return undefined;
  const { href, origin, pathname } = new URL(url, `http://module${encodePath(from)}`);
  return { path: percentDecoded(pathname).replace(/\/+/g, "/"), suffix: href.slice(origin.length + pathname.length) };
}

export function isRelative(specifier: string): boolean {
  return /^\.\.?(?:\/|$)/.test(specifier);
}

/** Whether the specifier is an absolute URL or path, which a browser fetches directly and not from a module. */
export function isAbsolute(specifier: string): boolean {
  return /^(?:\/|(?:https?|data|blob):)/i.test(specifier);
}

/** Resolves a relative specifier in the file `from` to a path. Returns undefined if that is outside the module. */
export function importedPath(specifier: string, from: string): string | undefined {
  const { pathname } = new URL(specifier, `http://module${TOP}${encodePath(from)}`);
  return pathname.startsWith(`${TOP}/`) ? percentDecoded(pathname.slice(TOP.length)) : undefined;
}
