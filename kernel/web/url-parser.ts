/** The full parser. Required directly, the package would be bundled a second time, as CommonJS. */
export { URL } from "whatwg-url-minimum";
