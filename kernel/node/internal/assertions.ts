import { inspect } from "../util.ts";
import { deepEqual as isDeepEqual, looselyEqual } from "./deep-equal.ts";
import { invalidType } from "./errors.ts";

type Message = string | Error | undefined;
type Comparison = (actual: unknown, expected: unknown, message?: Message) => void;

interface Failure {
  message?: string;
  actual?: unknown;
  expected?: unknown;
  operator?: string;
}

export class AssertionError extends Error {
  override name = "AssertionError";
  readonly code = "ERR_ASSERTION";
  generatedMessage: boolean;
  actual: unknown;
  expected: unknown;
  operator: string | undefined;

  constructor({ message, actual, expected, operator }: Failure) {
    super(message ?? `${inspect(actual)} ${operator} ${inspect(expected)}`);
    this.generatedMessage = message === undefined;
    this.actual = actual;
    this.expected = expected;
    this.operator = operator;
  }
}

/** Throws the caller's `message` if there is one, and otherwise the failure's. */
function raise(message: Message, failure: Failure): never {
  if (message instanceof Error) throw message;
  const error = new AssertionError({ ...failure, message: message ?? failure.message });
  error.generatedMessage = message === undefined;
  throw error;
}

function comparison(operator: string, holds: (a: unknown, b: unknown) => boolean, wording?: string): Comparison {
  return (actual, expected, message) => {
    if (holds(actual, expected)) return;
    const generated = wording && `Expected values ${wording}:\n\n${inspect(actual)}\n\nand\n\n${inspect(expected)}\n`;
    raise(message, { actual, expected, operator, message: generated });
  };
}

const matches = (text: unknown, pattern: unknown): boolean => (pattern as RegExp).test(text as string);

export const equal = comparison("==", looselyEqual);
export const notEqual = comparison("!=", (a, b) => !looselyEqual(a, b));
export const strictEqual = comparison("strictEqual", Object.is, "to be strictly equal");
export const notStrictEqual = comparison("notStrictEqual", (a, b) => !Object.is(a, b), "to be strictly unequal");
export const deepEqual = comparison("deepEqual", (a, b) => isDeepEqual(a, b, false), "to be loosely deep-equal");
export const notDeepEqual = comparison(
  "notDeepEqual",
  (a, b) => !isDeepEqual(a, b, false),
  "not to be loosely deep-equal",
);
export const deepStrictEqual = comparison(
  "deepStrictEqual",
  (a, b) => isDeepEqual(a, b, true),
  "to be strictly deep-equal",
);
export const notDeepStrictEqual = comparison(
  "notDeepStrictEqual",
  (a, b) => !isDeepEqual(a, b, true),
  "not to be strictly deep-equal",
);
export const match = comparison("match", (a, b) => typeof a === "string" && matches(a, b), "to match");
export const doesNotMatch = comparison(
  "doesNotMatch",
  (a, b) => typeof a === "string" && !matches(a, b),
  "not to match",
);

export function ok(value: unknown, message?: Message): void {
  if (!value)
    raise(message, {
      actual: value,
      expected: true,
      operator: "==",
      message: "The expression evaluated to a falsy value",
    });
}

export const fail = (message?: Message): never => raise(message, { operator: "fail", message: "Failed" });

export function ifError(value: unknown): void {
  if (value === null || value === undefined) return;
  const message = `ifError got unwanted exception: ${value instanceof Error ? value.message : inspect(value)}`;
  raise(undefined, { actual: value, expected: null, operator: "ifError", message });
}

/** `expected` is a class, a test function, a pattern for the error's text, or an object of properties. */
function isExpected(error: unknown, expected: unknown): boolean {
  if (expected instanceof RegExp) return expected.test(String(error));
  if (typeof expected === "function") {
    if (expected.prototype && error instanceof expected) return true;
    return expected !== Error && !(expected.prototype instanceof Error) && expected(error) === true;
  }
  if (typeof expected !== "object" || expected === null) return true;
  return [...Object.keys(expected), ...(expected instanceof Error ? ["name", "message"] : [])].every((key) => {
    const actual = Object(error)[key];
    const wanted = Reflect.get(expected, key);
    return wanted instanceof RegExp && typeof actual === "string"
      ? wanted.test(actual)
      : isDeepEqual(actual, wanted, true);
  });
}

type Outcome = { error: unknown } | undefined;

function outcomeOf(run: () => unknown): Outcome {
  if (typeof run !== "function") throw invalidType("fn", "of type function", run);
  try {
    run();
    return undefined;
  } catch (error) {
    return { error };
  }
}

type Pending = Promise<unknown> | (() => Promise<unknown>);

const outcomeOfPromise = async (pending: Pending): Promise<Outcome> =>
  (typeof pending === "function" ? pending() : pending).then(
    () => undefined,
    (error) => ({ error }),
  );

function expectError(operator: string, outcome: Outcome, expected: unknown, message: Message): void {
  const said = typeof expected === "string" ? expected : message;
  if (!outcome)
    raise(said, {
      expected,
      operator,
      message: `Missing expected ${operator === "throws" ? "exception" : "rejection"}.`,
    });
  if (isExpected(outcome.error, expected)) return;
  const generated = `Expected an error like ${inspect(expected)}. Received ${inspect(outcome.error)}`;
  raise(said, { actual: outcome.error, expected, operator, message: generated });
}

function expectNoError(operator: string, outcome: Outcome, expected: unknown, message: Message): void {
  if (!outcome) return;
  if (!isExpected(outcome.error, expected)) throw outcome.error;
  raise(message, { actual: outcome.error, expected, operator, message: `Got unwanted exception: ${outcome.error}` });
}

export const throws = (run: () => unknown, expected?: unknown, message?: Message): void =>
  expectError("throws", outcomeOf(run), expected, message);
export const doesNotThrow = (run: () => unknown, expected?: unknown, message?: Message): void =>
  expectNoError("doesNotThrow", outcomeOf(run), expected, message);
export const rejects = async (pending: Pending, expected?: unknown, message?: Message): Promise<void> =>
  expectError("rejects", await outcomeOfPromise(pending), expected, message);
export const doesNotReject = async (pending: Pending, expected?: unknown, message?: Message): Promise<void> =>
  expectNoError("doesNotReject", await outcomeOfPromise(pending), expected, message);
