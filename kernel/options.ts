import { parseCommandLine } from "./command-line.ts";
import { currentPlatform } from "./platform.ts";

/** This boot's command line, by name. */
export const bootOptions: ReadonlyMap<string, string> = parseCommandLine(currentPlatform().commandLine);
