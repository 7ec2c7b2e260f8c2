/**
 * Domain names as text, without the final dot. A label may hold any byte (RFC 2181 §11). A dot in one would pass for
 * another name, and a control character could end up on a console, so those are spelt `\DDD` (RFC 4343 §2.1).
 */

export const MAX_LABEL_BYTES = 63;
/** With each label's length byte, and without the root's (RFC 1035 §2.3.4). */
export const MAX_NAME_BYTES = 254;

const LABEL = /^(?:[!-[\]-~]|\\(?:[01]\d\d|2[0-4]\d|25[0-5])){1,63}$/;

/** `label` has one character for each byte. */
export const escapeLabel = (label: string): string =>
  label.replace(/[^!-\-/-[\]-~]/g, (byte) => `\\${String(byte.charCodeAt(0)).padStart(3, "0")}`);

export const unescapeLabel = (text: string): string =>
  text.replace(/\\(\d{3})/g, (_escape, digits) => String.fromCharCode(Number(digits)));

/** Whether `name` can be written. */
export const isDnsName = (name: string): boolean =>
  name === "" || (unescapeLabel(name).length < MAX_NAME_BYTES && name.split(".").every((label) => LABEL.test(label)));

/** The one spelling by which names are compared. Only ASCII letters have a case (RFC 4343 §3). */
export const canonicalName = (name: string): string =>
  name
    .split(".")
    .map((label) => escapeLabel(unescapeLabel(label)))
    .join(".")
    .toLowerCase();
