import { join, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { packageRoot } from "../../paths.ts";

/** A bundle's map names its sources so that they mean the same on any computer. A debugger needs the files themselves. */
export function mapToFiles(sourceMap: string, inputs: readonly string[] = []): string {
  const map: { sources: string[] } = JSON.parse(sourceMap);
  const ours = (source: string): string => join(packageRoot, source.slice("barewire/".length));
  const taken = new Set(map.sources.filter((source) => source.startsWith("barewire/")).map(ours));
  // Of the files that end alike, the nearest to the root is the one with the shortest name.
  const theirs = inputs.filter((input) => !taken.has(input)).sort((a, b) => a.length - b.length);
  map.sources = map.sources.map((source) => {
    const ending = sep + join(source.replace(/^(\.\.\/)+/, ""));
    const file = source.startsWith("barewire/") ? ours(source) : theirs.find((input) => input.endsWith(ending));
    return file ? pathToFileURL(file).href : source;
  });
  return JSON.stringify(map);
}
