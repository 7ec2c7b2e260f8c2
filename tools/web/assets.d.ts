// What build.ts lets the workbench import besides code.

declare module "*.css";

declare module "*.wasm" {
  /** Relative to the script that imports it. */
  const file: string;
  export default file;
}

/** The workers' scripts, relative to the page. */
declare const MACHINE_WORKER: string;
declare const LAB_WORKER: string;

declare module "lab-content" {
  const content: import("./lab-content.ts").LabContent;
  export default content;
}
