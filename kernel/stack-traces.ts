import { findSourceLine, type LineTable } from "./line-table.ts";

/** The part of V8's stack trace API that QuickJS has too. */
interface CallSite {
  getFileName(): string | null | undefined;
  getFunctionName(): string | null;
  getLineNumber(): number | null;
}

/** Makes `error.stack` read as it does in Node, with the files and lines that the user wrote. */
export function installStackTraces(lineTable: () => LineTable): void {
  Error.prepareStackTrace = (_error: Error, sites: CallSite[]): unknown => sites[0];
  const ownSite = new Error().stack as unknown as CallSite;
  const bundleFile = ownSite.getFileName();
  completeCallSites(Object.getPrototypeOf(ownSite));
  let table: LineTable | undefined;

  Error.prepareStackTrace = (error: Error, sites: CallSite[]): string => {
    table ??= lineTable();
    let stack = Error.prototype.toString.call(error);
    for (const site of sites) {
      const source = site.getFileName() === bundleFile && findSourceLine(table, site.getLineNumber() ?? 0);
      if (!source) continue;
      let name = site.getFunctionName();
      if (name && table.functionNames && Object.hasOwn(table.functionNames, name)) name = table.functionNames[name];
      const place = `${source.file}:${source.line}`;
      // A module's body is named ".".
      stack += name && !name.endsWith(".") ? `\n    at ${name} (${place})` : `\n    at ${place}`;
    }
    return stack;
  };
}

/** Packages that read call sites (Express does, as it loads) ask for more than QuickJS records. */
function completeCallSites(prototype: Record<string, unknown>): void {
  if ("isEval" in prototype) return;
  for (const name of ["isEval", "isToplevel", "isConstructor", "isAsync"]) prototype[name] = () => false;
  for (const name of ["getThis", "getEvalOrigin"]) prototype[name] = () => undefined;
  for (const name of ["getTypeName", "getMethodName"]) prototype[name] = () => null;
  Object.defineProperty(prototype, "toString", {
    value(this: CallSite): string {
      return `${this.getFunctionName() || "<anonymous>"} (${this.getFileName()}:${this.getLineNumber()})`;
    },
  });
}
