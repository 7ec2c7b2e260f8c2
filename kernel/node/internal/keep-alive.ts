import { hold } from "../../loop.ts";

/** Keeps the program alive while a socket or server is open, unless `unref` was called on it. */
export class KeepAlive {
  #open = false;
  #wanted = true;
  #release: (() => void) | undefined;

  setOpen(open: boolean): void {
    this.#open = open;
    this.#update();
  }

  setWanted(wanted: boolean): void {
    this.#wanted = wanted;
    this.#update();
  }

  #update(): void {
    if (this.#open && this.#wanted) this.#release ??= hold();
    else {
      this.#release?.();
      this.#release = undefined;
    }
  }
}
