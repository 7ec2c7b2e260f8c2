import * as assert from "uvu/assert";
import { createSockets } from "../../../net/index.ts";
import { Pair } from "../tcp/pair.ts";

/** The sockets of 10.0.0.1 and 10.0.0.2, and how many things keep each one's program alive. */
export function twoHosts(options = {}) {
  const pair = new Pair(options);
  const holds = { a: 0, b: 0 };
  const socketsOf = (name) =>
    createSockets(pair[name].stack, () => {
      holds[name]++;
      return () => holds[name]--;
    });
  const rejects = async (promise, code) => {
    const outcome = await pair.settle(promise.then(() => "no error").catch((error) => error.code ?? error));
    assert.is(outcome, code);
  };
  return { pair, a: socketsOf("a"), b: socketsOf("b"), holds, rejects, settle: (promise) => pair.settle(promise) };
}

export const bytes = (text: string) => new TextEncoder().encode(text);
export const textOf = (body) => new Response(body).text();

export const throwsCode = (action, code) => assert.throws(action, (error) => error.code === code);
