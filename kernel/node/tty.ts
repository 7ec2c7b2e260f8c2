/** The serial line may end in a terminal or in a log, and the guest cannot tell which. */
export const isatty = (): boolean => false;
