/** Header and trailer fields (RFC 9110 §5). Text is Latin-1: one code unit for each byte on the wire. */

/** Pieces of the grammar, as the source of regular expressions. */
export const TOKEN = "[!#-'*+\\-.0-9A-Z^-z|~]+";
export const FIELD_TEXT = "[\\t -~\\x80-\\xff]*";
/** Admits no space before the colon, no folded line and no bare CR or LF (RFC 9112 §2.2, §5.1, §5.2). */
export const FIELD_LINE = `${TOKEN}:${FIELD_TEXT}\\r\\n`;

const WHOLE_TOKEN = new RegExp(`^${TOKEN}$`);
const WHOLE_FIELD_TEXT = new RegExp(`^${FIELD_TEXT}$`);
/** Few enough digits for a double to be exact. */
const LENGTH = /^0*\d{1,15}$/;

export const isToken = (text: string): boolean => WHOLE_TOKEN.test(text);

export const isFieldText = (text: string): boolean => WHOLE_FIELD_TEXT.test(text);

/** The value of a Content-Length field, or -1 if it is anything but one number. */
export const parseLength = (value: string): number => (LENGTH.test(value) ? Number(value) : -1);

/** The members of a list of tokens, in lower case (§5.6.1). */
export function listOf(value: string | null): string[] {
  if (value === null) return [];
  return value
    .toLowerCase()
    .split(",")
    .map((member) => trimmed(member, 0, member.length))
    .filter((member) => member !== "");
}

/** `String.trim` would also take 0xA0, which ends many UTF-8 sequences. */
function trimmed(text: string, start: number, end: number): string {
  while (start < end && text.charCodeAt(start) <= 0x20) start++;
  while (end > start && text.charCodeAt(end - 1) <= 0x20) end--;
  return text.slice(start, end);
}

/** Fields that were received. They stay one string, which is searched on demand. */
export class Fields {
  readonly lowerText: string;

  /** `text` is CRLF, then lines that each match `FIELD_LINE`. */
  constructor(readonly text: string) {
    this.lowerText = text.toLowerCase();
  }

  /** All values of a field, joined as §5.3 says; cookies by their own rule (RFC 6265 §5.4). */
  get(lowerName: string): string | null {
    const { text, lowerText } = this;
    const label = `\n${lowerName}:`;
    let joined: string | null = null;
    for (let at = lowerText.indexOf(label); at >= 0; at = lowerText.indexOf(label, at)) {
      const start = at + label.length;
      at = text.indexOf("\r", start);
      const value = trimmed(text, start, at);
      joined = joined === null ? value : `${joined}${lowerName === "cookie" ? "; " : ", "}${value}`;
    }
    return joined;
  }

  /** Name, value, name, value and so on, in the order and letter case in which they came. */
  raw(): string[] {
    const { text } = this;
    const list: string[] = [];
    for (let start = 2; start < text.length; ) {
      const colon = text.indexOf(":", start);
      const end = text.indexOf("\r", colon);
      list.push(text.slice(start, colon), trimmed(text, colon + 1, end));
      start = end + 2;
    }
    return list;
  }
}

/** Fields to send. Those that frame a message are kept aside, so that the framing sent is always the framing used. */
export class OutgoingFields {
  text = "";
  /** What Content-Length promised, or -1. */
  lengthBytes = -1;
  hasDate = false;
  hasConnection = false;
  /** Connection has the option "close". */
  closes = false;

  /** Throws TypeError for a name or value that is not allowed on the wire, such as one with a CR or LF. */
  add(name: string, value: string): this {
    if (!isToken(name)) throw new TypeError(`${JSON.stringify(name)} is not a valid header name`);
    if (!isFieldText(value)) throw new TypeError(`the value of the header ${name} has a character that is not allowed`);
    this.addChecked(name, name.toLowerCase(), value);
    return this;
  }

  /** For a caller that knows `name` to be a token, and `value` to be Latin-1 without NUL, CR or LF. */
  addChecked(name: string, lowerName: string, value: string): void {
    switch (lowerName) {
      case "content-length":
        this.lengthBytes = parseLength(value);
        if (this.lengthBytes < 0) throw new TypeError(`${JSON.stringify(value)} is not a valid Content-Length`);
        return;
      case "transfer-encoding":
        return;
      case "connection":
        this.closes ||= listOf(value).includes("close");
        if (this.closes) return;
        this.hasConnection = true;
        break;
      case "date":
        this.hasDate = true;
    }
    this.text += `${name}: ${value}\r\n`;
  }
}
