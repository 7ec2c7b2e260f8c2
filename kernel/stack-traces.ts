import { findSourceLine, type LineTable } from "./line-table.ts";

/** The part of V8's stack trace API that QuickJS has too. */
interface CallSite {
  getFileName(): string | null | undefined;
  getFunctionName(): string | null;
  getLineNumber(): number | null;
}

/** Makes `error.stack` read as it does in Node, with the files and lines that the user wrote. */
export function installStackTraces(lineTable: () => LineTable): void {
  Error.prepareStackTrace = (_error: Error, sites: CallSite[]): unknown => sites[0]?.getFileName();
  const bundleFile = new Error().stack;
  let table: LineTable | undefined;

  Error.prepareStackTrace = (error: Error, sites: CallSite[]): string => {
    table ??= lineTable();
    let stack = Error.prototype.toString.call(error);
    for (const site of sites) {
      const source = site.getFileName() === bundleFile && findSourceLine(table, site.getLineNumber() ?? 0);
      if (!source) continue;
      const name = site.getFunctionName();
      const place = `${source.file}:${source.line}`;
      // The bundler names a module's body after its path.
      stack += name && !/[/.]/.test(name) ? `\n    at ${name} (${place})` : `\n    at ${place}`;
    }
    return stack;
  };
}
