// An Express app, as it runs on Node.
//
//   npm install express
//   barewire run app.js --assets public
import { join } from "node:path";
import express from "express";

const notes = [];
const app = express();

app.use(express.static(join(import.meta.dirname, "public")));
app.get("/notes", (_request, response) => response.json(notes));
app.post("/notes", express.json(), (request, response) => {
  if (typeof request.body?.text !== "string") return response.status(400).json({ error: "a note needs a text" });
  notes.push({ text: request.body.text });
  response.status(201).json(notes.at(-1));
});

app.listen(process.env.PORT ?? 80);
