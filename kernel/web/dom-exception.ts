import { describeClass } from "./idl.ts";

/** The names that have a legacy code, each at its code (Web IDL §2.8.1). */
const NAMES_BY_CODE = (
  ",IndexSize,,HierarchyRequest,WrongDocument,InvalidCharacter,,NoModificationAllowed,NotFound,NotSupported," +
  "InUseAttribute,InvalidState,Syntax,InvalidModification,Namespace,InvalidAccess,,TypeMismatch,Security,Network," +
  "Abort,URLMismatch,QuotaExceeded,Timeout,InvalidNodeType,DataClone"
)
  .split(",")
  .map((name) => name && `${name}Error`);

/** For an engine that has none of its own. */
export class DOMException extends Error {
  constructor(message = "", name = "Error") {
    super(message);
    Object.defineProperty(this, "name", { value: `${name}`, configurable: true });
  }

  get code(): number {
    return Math.max(NAMES_BY_CODE.indexOf(this.name), 0);
  }
}

describeClass(DOMException, "DOMException", ["name", "message", "code"]);
