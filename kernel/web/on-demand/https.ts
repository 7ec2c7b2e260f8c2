import { TlsServer } from "../../tls/index.ts";
import { provideTls } from "../serve.ts";

provideTls(TlsServer);
