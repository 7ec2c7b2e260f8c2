import { Buffer } from "node:buffer";
import type { TcpSocket } from "../../net/tcp/socket.ts";
import { connectTls, TlsServer } from "../tls/index.ts";
import { notAvailable, refuseOptions } from "./internal/errors.ts";
import { withMissing } from "./internal/missing.ts";
import { Server as NetServer, type ServerOptions as NetServerOptions } from "./net/server.ts";
import { endpointArguments, type ConnectOptions as NetConnectOptions, Socket } from "./net/socket.ts";

type Pem = string | Uint8Array;
type SecureStream = ReturnType<TlsServer["accept"]>;

export interface SecureOptions extends NetConnectOptions, NetServerOptions {
  cert?: Pem | Pem[];
  key?: Pem;
  passphrase?: string;
  ca?: Pem | Pem[];
  servername?: string;
  rejectUnauthorized?: boolean;
  minVersion?: string;
  maxVersion?: string;
  ALPNProtocols?: string[];
  /** A connection to go on with in TLS. */
  socket?: Socket;
}

export const DEFAULT_MIN_VERSION = "TLSv1.2";
export const DEFAULT_MAX_VERSION = "TLSv1.3";

/** To ignore any of these would leave a connection less safe than the app asked for. */
const REFUSED_OPTIONS =
  "SNICallback checkServerIdentity ciphers crl ecdhCurve pfx pskCallback requestCert secureContext secureProtocol sigalgs".split(
    " ",
  );

function checkOptions(caller: string, options: SecureOptions, more: string[] = []): void {
  refuseOptions(caller, options, [...REFUSED_OPTIONS, ...more]);
  const { minVersion = DEFAULT_MIN_VERSION, maxVersion = DEFAULT_MAX_VERSION } = options;
  if (minVersion > DEFAULT_MIN_VERSION || maxVersion !== DEFAULT_MAX_VERSION)
    throw notAvailable("a choice of TLS version");
}

const joinPem = (pem: Pem | Pem[]): string =>
  [pem]
    .flat()
    .map((one) => Buffer.from(one as Uint8Array).toString())
    .join("\n");

export class TLSSocket extends Socket {
  readonly encrypted = true;
  /** The server's certificate has been verified. */
  authorized = false;
  readonly #secure: (tcp: TcpSocket) => SecureStream;

  constructor(options: SecureOptions, secure: (tcp: TcpSocket) => SecureStream) {
    if (typeof secure !== "function") throw notAvailable("new tls.TLSSocket (use tls.connect)");
    super(options);
    this.#secure = secure;
  }

  get alpnProtocol(): string | false {
    return (this.link as SecureStream | undefined)?.alpn || false;
  }

  getProtocol(): string | null {
    return (this.link as SecureStream | undefined)?.protocol ?? null;
  }

  getCipher(): object {
    return { name: (this.link as SecureStream | undefined)?.cipher, version: this.getProtocol() };
  }

  protected override linkOver(tcp: TcpSocket): SecureStream {
    return this.#secure(tcp);
  }

  override onConnect(): void {
    super.onConnect();
    this.emit("secureConnect");
  }
}
withMissing(
  TLSSocket.prototype,
  "TLSSocket",
  "exportKeyingMaterial getCertificate getPeerCertificate getPeerX509Certificate getSession renegotiate",
);

/** Makes the sockets of a server with this certificate and key. */
export function _serverSockets(options: SecureOptions): () => TLSSocket {
  checkOptions("a TLS server", options);
  const { cert, key, passphrase, ALPNProtocols: alpn } = options;
  if (!cert || !key) throw new TypeError("a TLS server needs the options cert and key");
  // With no client certificates to check, `ca` can only be the rest of the chain.
  const server = new TlsServer({ cert: joinPem([cert, options.ca ?? []].flat()), key, passphrase, alpn });
  return () => new TLSSocket(options, (tcp) => server.accept(tcp));
}

export class Server extends NetServer {
  protected override createSocket: () => TLSSocket;

  constructor(options: SecureOptions, onSecureConnection?: (socket: TLSSocket) => void) {
    super(options);
    this.createSocket = _serverSockets(options);
    if (onSecureConnection) this.on("secureConnection", onSecureConnection);
  }

  protected override welcome(socket: Socket): void {
    const onError = (error: Error): boolean => this.emit("tlsClientError", error, socket);
    socket
      .on("error", onError)
      .once("secureConnect", () => this.emit("secureConnection", socket.off("error", onError)));
    super.welcome(socket);
  }
}

export const createServer = (...args: ConstructorParameters<typeof Server>): Server => new Server(...args);

export function connect(...args: unknown[]): TLSSocket {
  const { options: endpoint, callback } = endpointArguments<SecureOptions>(args);
  const options: SecureOptions = { ...args.find((argument) => typeof argument === "object"), ...endpoint };
  checkOptions("tls.connect", options, ["cert", "key"]);
  const rejectUnauthorized = options.rejectUnauthorized !== false;
  const hostname = options.servername || options.host || "localhost";
  const settings = { hostname, ca: options.ca && joinPem(options.ca), alpn: options.ALPNProtocols, rejectUnauthorized };
  const socket: TLSSocket = new TLSSocket(options, (tcp) => connectTls(tcp, settings, socket));
  socket.once("ready", () => {
    socket.authorized = rejectUnauthorized;
  });
  if (callback) socket.once("secureConnect", callback);

  const plain = options.socket;
  if (!plain) return socket.connect(options);
  if (!(plain instanceof Socket) || plain.link !== plain.tcp)
    throw notAvailable("TLS over a stream that is not a TCP socket");
  const start = (): void => socket.attach(plain.tcp as TcpSocket);
  socket.connecting = true;
  if (plain.pending) plain.once("ready", start).once("error", (error) => socket.destroy(error));
  else start();
  return socket.once("close", () => plain.destroy());
}
