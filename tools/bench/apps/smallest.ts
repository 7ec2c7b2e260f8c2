export default { fetch: (): Response => new Response("hello\n") };
