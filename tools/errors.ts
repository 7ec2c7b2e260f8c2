/** A failure that is the user's to mend. The CLI prints its message alone, with no stack, and ends with `exitStatus`. */
export class UserError extends Error {
  override readonly name = "UserError";
  readonly exitStatus: number;

  constructor(message: string, exitStatus = 2) {
    super(message);
    this.exitStatus = exitStatus;
  }
}
