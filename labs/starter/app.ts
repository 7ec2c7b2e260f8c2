// The program that runs on top of your driver. See handouts/7-serve-a-page.md.

let visits = 0;

export default {
  fetch(request: Request): Response {
    // A megabyte, to measure your driver by.
    if (new URL(request.url).pathname === "/big") return new Response(new Uint8Array(2 ** 20).fill(0x2e));
    const page = `<!doctype html>
<title>My driver</title>
<h1>Served by my own driver</h1>
<p>Request ${++visits} came in through my receive ring, and this page left through my transmit ring.</p>
`;
    return new Response(page, { headers: { "content-type": "text/html; charset=utf-8" } });
  },
};
