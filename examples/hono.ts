import { Hono } from "hono";
import { cors } from "hono/cors";
import { logger } from "hono/logger";
import { streamSSE } from "hono/streaming";

const notes: string[] = [];
const app = new Hono();

app.use(logger(), cors());

app.get("/", (c) => c.text("Hello from Hono on Barewire\n"));
app.get("/notes", (c) => c.json(notes));
app.post("/notes", async (c) => {
  const { text } = await c.req.json<{ text: string }>();
  return c.json({ id: notes.push(text) }, 201);
});

// Server-sent events, until the client leaves.
app.get("/clock", (c) =>
  streamSSE(c, async (stream) => {
    while (!stream.aborted) {
      await stream.writeSSE({ event: "time", data: new Date().toISOString() });
      await stream.sleep(1000);
    }
  }),
);

export default app;
