import { networkCounters } from "barewire";

const answers = {
  "/": () => "hello",
  "/state": () => JSON.stringify({ ...process.memoryUsage(), ...networkCounters() }),
  "/whole": () => new Uint8Array(100_000),
  "/endless": () => new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(4096)) }),
};

export default { fetch: (request) => new Response(answers[request.url.slice(request.url.lastIndexOf("/"))]()) };
