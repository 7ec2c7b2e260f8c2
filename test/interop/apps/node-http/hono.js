// Hono as it is deployed on Node: through its adapter, with static files.
import { serve } from "@hono/node-server";
import { serveStatic } from "@hono/node-server/serve-static";
import { Hono } from "hono";
import { contextStorage, getContext } from "hono/context-storage";

const app = new Hono().use(contextStorage());
app.use("/*", serveStatic({ root: "./public" }));
app.post("/json", async (c) => c.json({ got: await c.req.json(), path: getContext().req.path }));
app.put("/echo", (c) => c.body(c.req.raw.body));

serve({ fetch: app.fetch, port: Number(process.env.PORT) }, () => console.log("listening"));
