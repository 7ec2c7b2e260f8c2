import { type Pattern, type Program, parse } from "acorn";

const PARSER_OPTIONS = { ecmaVersion: "latest", allowAwaitOutsideFunction: true } as const;

function namesIn(pattern: Pattern | null): string[] {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern.name];
    case "ObjectPattern":
      return pattern.properties.flatMap((property) =>
        namesIn(property.type === "Property" ? property.value : property),
      );
    case "ArrayPattern":
      return pattern.elements.flatMap(namesIn);
    case "RestElement":
      return namesIn(pattern.argument);
    case "AssignmentPattern":
      return namesIn(pattern.left);
    default:
      return [];
  }
}

/** Undefined if `text` is sound so far, but unfinished. */
function parseIfWhole(text: string): Program | undefined {
  try {
    return parse(text, PARSER_OPTIONS);
  } catch (error) {
    const { pos, message } = error as SyntaxError & { pos: number };
    if (pos === text.length || /^Unterminated (template|comment)/.test(message)) return undefined;
    throw error;
  }
}

/** At a prompt, `{ a: 1 }` is an object and not a block. */
function asExpression(input: string): string {
  if (!/^\s*\{.*\}\s*$/s.test(input)) return input;
  try {
    parse(`(${input})`, PARSER_OPTIONS);
    return `(${input})`;
  } catch {
    return input;
  }
}

/**
 * Turns what was typed into a script for a global `eval`, whose result is a promise of `{ value }`. Its declarations
 * become globals, so that later lines see them, and it may use `await`. Returns undefined if more input is needed, and
 * throws SyntaxError if no more could help.
 */
export function rewriteInput(input: string): string | undefined {
  const text = asExpression(input);
  const program = parseIfWhole(text);
  if (!program) return undefined;
  const source = (node: { start: number; end: number }): string => text.slice(node.start, node.end);
  const names: string[] = [];
  let hoisted = "";

  const statements = program.body.map((node) => {
    switch (node.type) {
      case "VariableDeclaration":
        names.push(...node.declarations.flatMap(({ id }) => namesIn(id)));
        return node.declarations.map((one) => `(${source(one)}${one.init ? "" : " = undefined"});`).join("");
      case "ClassDeclaration":
        names.push(node.id.name);
        return `${node.id.name} = ${source(node)};`;
      case "FunctionDeclaration":
        hoisted += `${source(node)}\n`;
        return "";
      case "ExpressionStatement":
        return node === program.body.at(-1) ? `return { value: (${source(node.expression)}) };` : `${source(node)};`;
      default:
        return source(node);
    }
  });
  const declared = names.map((name) => `var ${name};`).join("");
  return `${declared}${hoisted}(async () => {${statements.join("\n")}\nreturn {};})()`;
}
