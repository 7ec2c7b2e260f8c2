import { serve } from "@hono/node-server";
import app from "./app.js";

serve({ ...app, hostname: "127.0.0.1" }, () => console.log("listening"));
