import { Hono } from "hono";
import { basicAuth } from "hono/basic-auth";
import { bearerAuth } from "hono/bearer-auth";
import { bodyLimit } from "hono/body-limit";
import { compress } from "hono/compress";
import { getCookie, getSignedCookie, setCookie, setSignedCookie } from "hono/cookie";
import { cors } from "hono/cors";
import { csrf } from "hono/csrf";
import { etag } from "hono/etag";
import { html } from "hono/html";
import { HTTPException } from "hono/http-exception";
import { jwt, sign } from "hono/jwt";
import { logger } from "hono/logger";
import { poweredBy } from "hono/powered-by";
import { prettyJSON } from "hono/pretty-json";
import { requestId } from "hono/request-id";
import { secureHeaders } from "hono/secure-headers";
import { streamSSE, streamText } from "hono/streaming";
import { timeout } from "hono/timeout";
import { timing } from "hono/timing";
import { trimTrailingSlash } from "hono/trailing-slash";
import { validator } from "hono/validator";

const SECRET = "a secret for this test";
const app = new Hono();

app.use(logger(), poweredBy(), secureHeaders(), requestId(), timing(), prettyJSON(), trimTrailingSlash());
app.use("/api/*", cors({ origin: "https://site.test", credentials: true }));

app.get("/", (c) => c.text("héllo"));
app.get("/page/:name", (c) => c.html(html`<h1>${c.req.param("name")}</h1>`));
app.get("/api/query", (c) => c.json({ url: c.req.url, query: c.req.queries(), agent: c.req.header("X-Agent") }));
app.post(
  "/api/json",
  validator("json", (value, c) => (value.name ? value : c.json({ error: "no name" }, 422))),
  (c) => c.json(c.req.valid("json"), 201),
);
app.post("/form", csrf(), async (c) => {
  const entries = Object.entries(await c.req.parseBody({ all: true }));
  const show = async (value) => (value instanceof File ? [value.name, value.type, await value.text()] : value);
  return c.json(await Promise.all(entries.map(async ([name, value]) => [name, await show(value)])));
});
app.post("/small", bodyLimit({ maxSize: 10 }), async (c) => c.text(await c.req.text()));
app.put("/echo", (c) => c.body(c.req.raw.body, 200, { "content-type": "application/octet-stream" }));
app.get("/cookies", async (c) => {
  setCookie(c, "plain", "a b", { httpOnly: true, maxAge: 60 });
  await setSignedCookie(c, "signed", "value", SECRET);
  return c.json([getCookie(c), await getSignedCookie(c, SECRET, "signed")]);
});
app.get("/basic", basicAuth({ username: "user", password: "pässword" }), (c) => c.text("in"));
app.get("/bearer", bearerAuth({ token: "token" }), (c) => c.text("in"));
app.get("/token", async (c) => c.text(await sign({ sub: "user" }, SECRET)));
app.get("/jwt", jwt({ secret: SECRET, alg: "HS256" }), (c) => c.json(c.get("jwtPayload")));
app.get("/etag", etag(), (c) => c.text("tagged"));
app.get("/compressed", compress(), (c) => c.text("squeeze me ".repeat(500)));
app.get("/stream", (c) =>
  streamText(c, async (stream) => {
    await stream.writeln("one");
    await stream.sleep(10);
    await stream.write("two");
  }),
);
app.get("/events", (c) =>
  streamSSE(c, async (stream) => {
    for (const id of ["1", "2"]) await stream.writeSSE({ id, event: "tick", data: "a\nb" });
  }),
);
app.get("/slow", timeout(10), () => new Promise(() => {}));
app.get("/away", (c) => c.redirect("/page/é", 307));
app.delete("/nothing", (c) => c.body(null, 204));
app.get("/teapot", () => {
  throw new HTTPException(418, { message: "short and stout" });
});
app.get("/broken", () => {
  throw new Error("on purpose");
});

export default { fetch: app.fetch, port: process.env.PORT };
