export * from "../tools/dev/packed.ts";
