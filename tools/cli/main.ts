#!/usr/bin/env node
import { UserError } from "../errors.ts";
import { say } from "./messages.ts";
import { runProgram } from "./program.ts";

/** sysexits.h: an internal software error. */
const OUR_FAULT = 70;

try {
  await runProgram(process.argv.slice(2));
} catch (error) {
  const isUsers = error instanceof UserError;
  say(isUsers ? error.message : `internal error: ${error instanceof Error ? error.stack : error}`);
  process.exitCode = isUsers ? error.exitStatus : OUR_FAULT;
}
