import { URLSearchParams as ParsedParams } from "whatwg-url-minimum";
import { describeClass } from "./idl.ts";

/** The parameters of `search`, which tell `onChange` their new text whenever they are changed. */
export let linkedParams: (search: string, onChange: (query: string) => void) => URLSearchParams;

/** The library's class, made to serve our `URL`. */
export class URLSearchParams extends ParsedParams {
  #onChange: ((query: string) => void) | undefined;

  override append(name: string, value: string): void {
    super.append(name, value);
    this.#onChange?.(this.toString());
  }

  override delete(name: string, value?: string): void {
    super.delete(name, value);
    this.#onChange?.(this.toString());
  }

  override set(name: string, value: string): void {
    super.set(name, value);
    this.#onChange?.(this.toString());
  }

  override sort(): void {
    super.sort();
    this.#onChange?.(this.toString());
  }

  static {
    linkedParams = (search, onChange) => {
      const params = new URLSearchParams(search);
      params.#onChange = onChange;
      return params;
    };
  }
}

describeClass(URLSearchParams, "URLSearchParams", (params) => [...params]);

/** Follows a change of the URL's query, without reporting it back. */
export function refill(params: URLSearchParams, search: string): void {
  for (const name of new Set(params.keys())) ParsedParams.prototype.delete.call(params, name);
  for (const [name, value] of new ParsedParams(search)) ParsedParams.prototype.append.call(params, name, value);
}
