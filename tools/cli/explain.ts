import type { Command } from "commander";
import { UserError } from "../errors.ts";

const SUGGESTIONS = 5;
const LINE_LENGTH = 100;

export function define(program: Command): void {
  program
    .command("explain")
    .summary("describe a rule of the checker, or a register")
    .description("Describe a rule of the checker, or a register and its fields. With no name, list them all.")
    .argument("[NAME]", "a rule (ring-length), a register (RCTL), a field (RCTL.BAM) or an offset (0x100)")
    .action(explainName);
}

async function explainName(name: string | undefined): Promise<void> {
  const { EXPLAINABLE, explain, RULES } = await import("../../hw-sim/index.ts");
  if (name === undefined) {
    const [rules, registers] = [true, false].map((isRule) => EXPLAINABLE.filter((one) => one in RULES === isRule));
    console.log(`Rules:\n${wrapped(rules.join(", "), "  ")}\n\nRegisters:\n${wrapped(registers.join(", "), "  ")}`);
    return;
  }
  // A name that was copied from a finding comes with its colon.
  const text = explain(name.replace(/:$/, ""));
  if (text === undefined) {
    const near = nearest(name, EXPLAINABLE);
    const hint = near.length > 0 ? `did you mean ${near.join(", ")}?` : "barewire explain lists them all";
    throw new UserError(`there is no rule, register or field ${JSON.stringify(name)}; ${hint}`);
  }
  console.log(text.replace(/^\S.*/gm, (paragraph) => wrapped(paragraph, "")));
}

function wrapped(text: string, indent: string): string {
  const lines = text.match(new RegExp(`\\S.{0,${LINE_LENGTH - 1}}(?= |$)|\\S+`, "g")) ?? [];
  return lines.map((line) => indent + line).join("\n");
}

/** The names that share the most pairs of letters with `name`, if they share at least half. */
function nearest(name: string, names: readonly string[]): string[] {
  const pairsOf = (text: string): string[] =>
    [...` ${text.toLowerCase()}`].map((_, at) => ` ${text.toLowerCase()} `.slice(at, at + 2));
  const wanted = pairsOf(name);
  const scored = names.map((one) => {
    const pairs = pairsOf(one);
    return { one, score: (2 * pairs.filter((pair) => wanted.includes(pair)).length) / (pairs.length + wanted.length) };
  });
  const best = scored.filter(({ score }) => score >= 0.5).sort((a, b) => b.score - a.score);
  return best.slice(0, SUGGESTIONS).map(({ one }) => one);
}
