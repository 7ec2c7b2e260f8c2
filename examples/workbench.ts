// What `barewire web` boots when it is given no app.
import process from "node:process";

let requests = 0;

const page = (): string => `<!doctype html>
<title>Barewire</title>
<meta name="color-scheme" content="light dark">
<body style="font: 14px system-ui, sans-serif; margin: 12px">
<h1 style="font-size: 18px; margin: 0">Hello from bare x86</h1>
<p>Answer ${requests} left through the transmit ring.
<p>Ask for <code>/big</code> to send that ring right round.`;

function answer(request: Request, path: string): Response {
  if (path === "/") return new Response(page(), { headers: { "content-type": "text/html; charset=utf-8" } });
  if (path === "/big") return new Response("All work and no interrupts makes a dull driver.\n".repeat(10_000));
  if (path === "/echo") return new Response(request.body);
  return new Response("Not found\n", { status: 404 });
}

// A serial line has no echo of its own.
process.stdin.on("data", (typed) => process.stdout.write(String(typed).replace(/\r/g, "\n").replace(/\x7f/g, "\b \b")));

export default {
  fetch(request: Request): Response {
    const { pathname } = new URL(request.url);
    requests++;
    const response = answer(request, pathname);
    console.log(`${request.method} ${pathname} ${response.status}`);
    return response;
  },
};
