/** Something that the manual asks of software. */
export interface Rule {
  /** An error makes real hardware fail or act unpredictably. A warning goes against the manual, but may work. */
  readonly severity: "error" | "warning";
  readonly section: string;
  /** What goes wrong, and why it matters. */
  readonly text: string;
  /** What to do instead. */
  readonly advice: string;
}

export const error = (section: string, text: string, advice: string): Rule => ({
  severity: "error",
  section,
  text,
  advice,
});
export const warning = (section: string, text: string, advice: string): Rule => ({
  severity: "warning",
  section,
  text,
  advice,
});
