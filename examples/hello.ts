export default {
  fetch(request: Request): Response {
    const { pathname } = new URL(request.url);
    if (pathname === "/") return new Response("Hello from Barewire\n");
    if (pathname === "/echo") return new Response(request.body);
    return new Response("Not found\n", { status: 404 });
  },
};
