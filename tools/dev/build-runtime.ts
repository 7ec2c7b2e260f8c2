import { ensureRuntime } from "../runtime/index.ts";

await ensureRuntime();
