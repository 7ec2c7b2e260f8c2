/** The Streams Standard, from a library. */
export * from "web-streams-polyfill";
