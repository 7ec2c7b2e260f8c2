/** `model` is what hw-sim must show, by the manual's `section`. `qemu` is what QEMU 7.2 shows, if that differs. */
export const probe = (section, name, run, model, qemu) => ({ section, name, run, model, qemu });

export const hex = (...values) => values.map((value) => (value >>> 0).toString(16)).join(" ");
