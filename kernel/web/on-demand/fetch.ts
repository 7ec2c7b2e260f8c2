import { defineLazy } from "../globals.ts";
import * as lazy from "../lazy.ts";

defineLazy(lazy.fetch, "fetch");
defineLazy(lazy.eventSource, "EventSource");
