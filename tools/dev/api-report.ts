/**
 * Compares the public surface with the reports in api/, so that a break shows in a diff. `--update` rewrites them.
 * A line that is removed or changed there breaks somebody's program.
 */

import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import type { Command } from "commander";
import { createProgram } from "../cli/program.ts";
import { packageRoot } from "../paths.ts";
import { tscPath } from "./tsc.ts";

type Reports = Map<string, string>;

/** One report for each of the package's exports, with every type that can be reached from it. */
function typeReports(work: string): Reports {
  const manifest = readFileSync(join(packageRoot, "package.json"), "utf8");
  writeFileSync(join(work, "package.json"), manifest);
  symlinkSync(join(packageRoot, "node_modules"), join(work, "node_modules"), "junction");
  const emit = ["--noCheck", "--emitDeclarationOnly", "--outDir", join(work, "dist")];
  execFileSync(process.execPath, [tscPath, ...emit], { cwd: packageRoot, stdio: "inherit" });
  const { target, module, lib, types } = JSON.parse(
    readFileSync(join(packageRoot, "tsconfig.json"), "utf8"),
  ).compilerOptions;

  const reports: Reports = new Map();
  for (const [path, entry] of Object.entries<{ types: string }>(JSON.parse(manifest).exports)) {
    const name = path.replace(".", "barewire").replace("/", "-");
    const file = join(work, entry.types);
    const config = ExtractorConfig.prepare({
      configObject: {
        projectFolder: work,
        mainEntryPointFilePath: file,
        newlineKind: "lf",
        compiler: {
          overrideTsconfig: { compilerOptions: { target, module, lib, types, skipLibCheck: true }, files: [file] },
        },
        apiReport: {
          enabled: true,
          reportFileName: name,
          reportFolder: work,
          reportTempFolder: work,
          includeForgottenExports: true,
        },
      },
      configObjectFullPath: undefined,
      packageJsonFullPath: join(work, "package.json"),
    });
    Extractor.invoke(config, {
      localBuild: true,
      messageCallback: (message) => Object.assign(message, { handled: true }),
    });
    reports.set(`${name}.txt`, declarationsOf(readFileSync(join(work, `${name}.api.md`), "utf8")));
  }
  return reports;
}

/** The report's code without its remarks. Throws if an export has no doc comment. */
function declarationsOf(report: string): string {
  const undocumented = [...report.matchAll(/\(undocumented\)\n(export (?!default).*)/g)].map(([, line]) => line);
  if (undocumented.length > 0) {
    console.error(`These exports need a doc comment:\n  ${undocumented.join("\n  ")}`);
    process.exitCode = 1;
  }
  const code = report.slice(report.indexOf("```ts") + "```ts".length, report.lastIndexOf("```"));
  return `${code.replace(/^ *\/\/.*\n/gm, "").trim()}\n`;
}

function commandLines(command: Command, before = ""): string[] {
  const name = `${before}${command.name()}`;
  const detailed = (text: string, { argChoices, defaultValue }: { argChoices?: string[]; defaultValue?: unknown }) =>
    `${name} ${text}${argChoices ? ` {${argChoices}}` : ""}${defaultValue === undefined ? "" : ` = ${JSON.stringify(defaultValue)}`}`;
  return [
    name,
    ...command.registeredArguments.map((one) => detailed(one.required ? `<${one.name()}>` : `[${one.name()}]`, one)),
    ...command.options.filter((option) => !option.hidden).map((option) => detailed(option.flags, option)),
    ...command.commands.flatMap((child) => commandLines(child, `${name} `)),
  ];
}

function compare(file: string, text: string): void {
  const path = join(packageRoot, "api", file);
  const old = existsSync(path) ? readFileSync(path, "utf8") : "";
  if (old === text) return;
  if (process.argv.includes("--update")) {
    mkdirSync(join(packageRoot, "api"), { recursive: true });
    writeFileSync(path, text);
    return;
  }
  console.error(`The public surface differs from api/${file}. If that is meant: npm run api -- --update`);
  process.exitCode = 1;
}

const work = mkdtempSync(join(tmpdir(), "barewire-api-"));
try {
  const reports = typeReports(work).set("commands.txt", `${commandLines(await createProgram()).join("\n")}\n`);
  for (const [file, text] of reports) compare(file, text);
  console.log(`Compared ${reports.size} reports of the public surface.`);
} finally {
  rmSync(work, { recursive: true, force: true });
}
