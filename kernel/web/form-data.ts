import { Blob, File } from "./blob.ts";
import { describeClass, toScalarText } from "./idl.ts";

type Value = string | File;

function toEntry(name: string, value: unknown, fileName?: string): [string, Value] {
  if (!(value instanceof Blob)) {
    if (fileName !== undefined) throw new TypeError("only a Blob can be given a file name");
    return [toScalarText(name), toScalarText(value)];
  }
  if (value instanceof File && fileName === undefined) return [toScalarText(name), value];
  const lastModified = value instanceof File ? value.lastModified : undefined;
  return [toScalarText(name), new File([value], fileName ?? "blob", { type: value.type, lastModified })];
}

/** The XMLHttpRequest Standard's §4. */
export class FormData {
  #entries: [string, Value][] = [];

  constructor(form?: undefined) {
    if (form !== undefined) throw new TypeError("there are no form elements here; use append");
  }

  append(name: string, value: unknown, fileName?: string): void {
    this.#entries.push(toEntry(name, value, fileName));
  }

  set(name: string, value: unknown, fileName?: string): void {
    const entry = toEntry(name, value, fileName);
    const first = this.#entries.findIndex(([other]) => other === entry[0]);
    this.delete(name);
    this.#entries.splice(first < 0 ? this.#entries.length : first, 0, entry);
  }

  delete(name: string): void {
    const key = toScalarText(name);
    this.#entries = this.#entries.filter(([other]) => other !== key);
  }

  get(name: string): Value | null {
    return this.getAll(name)[0] ?? null;
  }

  getAll(name: string): Value[] {
    const key = toScalarText(name);
    return this.#entries.filter(([other]) => other === key).map(([, value]) => value);
  }

  has(name: string): boolean {
    return this.get(name) !== null;
  }

  *entries(): IterableIterator<[string, Value]> {
    for (let index = 0; index < this.#entries.length; index++) yield [...this.#entries[index]];
  }

  *keys(): IterableIterator<string> {
    for (const [name] of this) yield name;
  }

  *values(): IterableIterator<Value> {
    for (const [, value] of this) yield value;
  }

  forEach(callback: (value: Value, name: string, form: FormData) => void, thisArg?: unknown): void {
    for (const [name, value] of this) callback.call(thisArg, value, name, this);
  }

  [Symbol.iterator](): IterableIterator<[string, Value]> {
    return this.entries();
  }
}

describeClass(FormData, "FormData", (form) => [...form]);
