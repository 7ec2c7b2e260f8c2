// What TLS accepts and refuses. test/interop/web-clients.test.ts has the outside clients, on x86.
import { createPrivateKey, X509Certificate } from "node:crypto";
import { createServer } from "node:https";
import { boot } from "barewire/testing";
import t from "tap";
import { identity, pem } from "../certificates/index.ts";
import { takePort } from "../command.ts";

const WARNING = "barewire: warning: with a fixed seed, TLS keys can be predicted; use it for tests only";

/** The lines that a program prints, which has `cases` and ends by itself. */
async function linesOf(t, cases, source, options) {
  const guest = await boot({ source: `const cases = ${JSON.stringify(cases)};${source}` }, { t, ...options });
  await guest.waitForExit({ timeoutMs: 180_000 });
  return guest.console.split("\n").filter((line) => !/^(listening on|eth0|$)/.test(line));
}

await t.test("a server's certificate and key, in each form", async (t) => {
  const { cert, key } = identity("good");
  const exported = (type, format, more) => createPrivateKey(key).export({ type, format, ...more });
  const locked = { cipher: "aes-128-cbc", passphrase: "secret" };
  const utf16 = (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
  const cases = [
    [{ cert, key }, "serves"],
    [identity("rsa"), "serves"],
    [{ cert: cert + key, key: cert + key }, "serves"],
    [{ cert: new X509Certificate(cert).raw, key: exported("pkcs8", "der") }, "serves"],
    [{ cert: utf16(cert), key: utf16(key) }, "serves"],
    [{ cert: cert.replaceAll("\n", "\\n"), key: key.replace(/^/gm, "  ") }, "serves"],
    [{ cert, key: pem("locked.key"), passphrase: "secret" }, "serves"],
    [{ cert, key: exported("sec1", "pem", locked), passphrase: "secret" }, "serves"],
    [{ cert, key: pem("locked.key") }, "cannot use the TLS key: it needs a passphrase"],
    [{ cert, key: pem("locked.key"), passphrase: "wrong" }, "cannot use the TLS key: the passphrase is wrong"],
    [{ cert, key: pem("rsa.key") }, "the TLS key is not the key of the first certificate"],
    [{ cert: key, key: cert }, 'the TLS option "cert" has no CERTIFICATE, only: PRIVATE KEY'],
    [{ cert, key: cert }, 'the TLS option "key" has no PRIVATE KEY, only: CERTIFICATE'],
    [
      { cert: "tls/cert.pem", key },
      `the TLS option "cert" is neither whole PEM nor DER; give a file's contents, not its name`,
    ],
    [{ cert, key: "" }, 'the TLS option "key" is empty'],
    [{ cert }, 'the TLS option "key" must be a string or a Uint8Array'],
  ];
  const source = `
    import { serve } from "barewire";
    for (const [tls] of cases) {
      for (const name in tls) if (tls[name].data) tls[name] = Uint8Array.from(tls[name].data);
      try {
        await serve({ tls, fetch: () => new Response() }).shutdown();
        console.log("serves");
      } catch (error) {
        console.log(error.message);
      }
    }`;
  t.strictSame(await linesOf(t, cases, source), [WARNING, ...cases.map(([, line]) => line)]);
});

await t.test("a client checks the chain, the dates, the use and the name", async (t) => {
  const cases = [
    ["good", "server.test", "accepted"],
    ["rsa", "SERVER.test", "accepted"],
    ["chain", "a.wild.test", "accepted"],
    ["good", "a.b.wild.test", "ERR_TLS_CERT_ALTNAME_INVALID"],
    ["good", "wild.test", "ERR_TLS_CERT_ALTNAME_INVALID"],
    ["future", "server.test", "CERT_NOT_YET_VALID"],
    ["wrong-use", "server.test", "INVALID_PURPOSE"],
    ["by-leaf", "server.test", "UNABLE_TO_VERIFY_LEAF_SIGNATURE"],
    ["good", "server.test", "UNABLE_TO_VERIFY_LEAF_SIGNATURE", "the usual roots"],
  ];
  const options = [];
  for (const [name, servername, , roots] of cases) {
    const port = await takePort(t, createServer(identity(name)));
    options.push({ host: "10.0.2.2", port, servername, ca: roots ? undefined : pem("root.crt") });
  }
  const source = `
    import { once } from "node:events";
    import { connect } from "node:tls";
    for (const options of cases) {
      const socket = connect(options);
      console.log(await once(socket, "secureConnect").then(() => "accepted", (error) => error.code));
      socket.destroy();
    }`;
  const expected = cases.map(([, , line]) => line);
  t.strictSame(await linesOf(t, options, source, { outbound: "loopback" }), expected, "with no warning unless seeded");
});
