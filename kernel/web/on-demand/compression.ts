import { defineLazy } from "../globals.ts";
import * as lazy from "../lazy.ts";

defineLazy(lazy.compression, "CompressionStream", "DecompressionStream");
