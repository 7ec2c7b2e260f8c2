// An Express 5 app with the usual middleware. Nothing in it knows of Barewire.
const { createHash } = require("node:crypto");
const path = require("node:path");
const compression = require("compression");
const cookieParser = require("cookie-parser");
const cors = require("cors");
const express = require("express");
const morgan = require("morgan");
const multer = require("multer");

class NotYoursError extends Error {
  status = 403;
}

const app = express();
// Otherwise Express answers an error with its stack, which names the files of the machine that it ran on.
app.set("env", "production");
app.set("view engine", "ejs");
app.use(morgan("tiny"), compression(), cookieParser("a secret for this test"));
app.use(express.static("public", { maxAge: "1h" }));
app.use(
  express.json({ limit: "50kb" }),
  express.urlencoded({ extended: true }),
  express.text(),
  express.raw({ limit: "1mb" }),
);

const api = express.Router().use(cors());
api.get("/users/:id", ({ params, query, hostname, protocol, baseUrl }, res) =>
  res.json({ params, query, hostname, protocol, baseUrl }),
);
api.post("/echo", (req, res) => res.send(req.body));
api.post("/upload", multer().single("file"), ({ body, file }, res) => {
  res.json({ body, name: file.originalname, sha1: createHash("sha1").update(file.buffer).digest("hex") });
});
app.use("/api", api);

app.get("/page/:name", (req, res) => res.render("page", { name: req.params.name }));
app.get("/cookies", (req, res) =>
  res.cookie("a", "b c").cookie("s", "v", { signed: true }).json([req.cookies, req.signedCookies]),
);
app.get("/download", (_req, res) => res.download(path.join(__dirname, "public", "crème brûlée.txt")));
app.get("/away", (_req, res) => res.redirect(308, "/é"));
app.get("/long", (_req, res) => res.type("text").send("long ".repeat(5000)));
app.get("/format", (_req, res) => res.format({ text: () => res.send("text"), json: () => res.json("json") }));
app.get("/stream", (_req, res) => {
  res.type("text").write("one ");
  setTimeout(() => res.end("two"), 10);
});
app.get("/forbidden", async () => {
  throw new NotYoursError("not yours");
});
app.get("/broken", () => JSON.parse("{"));
app.use((error, _req, res, next) =>
  error.status === 403 ? res.status(403).send(error.constructor.name) : next(error),
);

if (require.main === module) app.listen(process.env.PORT, () => console.log("listening"));
