/**
 * The boot command line: words of the form `name=value` or `name`, set apart by white space. Double quotes keep white
 * space in a word, and a backslash takes the next character as it is, which is how GRUB passes its arguments on.
 */
export function parseCommandLine(text: string): Map<string, string> {
  const options = new Map<string, string>();
  for (const quoted of text.match(/(?:\\[\s\S]?|"(?:\\[\s\S]?|[^"\\])*"?|[^\s"\\])+/g) ?? []) {
    const word = quoted.replace(/\\([\s\S])|"/g, "$1");
    const equals = word.indexOf("=");
    if (equals < 0) options.set(word, "");
    else options.set(word.slice(0, equals), word.slice(equals + 1));
  }
  return options;
}

/** The word that `parseCommandLine` reads back as `name` and `value`. */
export function formatOption(name: string, value: string): string {
  const word = `${name}=${value}`.replace(/["\\]/g, "\\$&");
  return /\s/.test(word) ? `"${word}"` : word;
}
