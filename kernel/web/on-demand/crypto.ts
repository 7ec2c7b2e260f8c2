import { defineLazy } from "../globals.ts";
import * as lazy from "../lazy.ts";

defineLazy(lazy.crypto, "crypto", "Crypto", "SubtleCrypto", "CryptoKey");
