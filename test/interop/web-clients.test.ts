// Other people's clients against a guest's servers, and a guest's clients against Node's TLS server.
import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { on, once } from "node:events";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { promisify } from "node:util";
import t from "tap";
import { WebSocket, WebSocketServer } from "ws";
import { identity, pem } from "../certificates/index.ts";
import { Running, takePort } from "../command.ts";
import { packedProject, userEnv } from "../packed.ts";
import { need } from "./partners.ts";
import { freePort } from "./plain-qemu.ts";

need("qemu-system-i386", "curl", "openssl");

const { folder, barewire } = packedProject();
const read = (name) => readFileSync(join(folder, name));
const env = { ...userEnv, NODE_EXTRA_CA_CERTS: join(folder, "ca.crt") };
const words = (line) => line.split(" ");

function run(program, args, input) {
  const running = promisify(execFile)(program, args, { cwd: folder, env, timeout: 150_000 });
  running.child.stdin.end(input);
  return running.then(({ stdout, stderr }) => stdout + stderr);
}

const ca = pem("root.crt");
mkdirSync(join(folder, "tls"));
for (const part of ["cert", "key"]) writeFileSync(join(folder, `tls/${part}.pem`), identity("good")[part]);
writeFileSync(join(folder, "ca.crt"), ca);
writeFileSync(join(folder, "upload"), randomBytes(300_000));

const servers = {};
for (const name of ["good", "good/TLSv1.2", "expired", "self-signed", "wrong-name"]) {
  const [certificate, maxVersion] = name.split("/");
  const answer = (request, response) => response.end(request.socket.getProtocol());
  const server = createServer({ ...identity(certificate), maxVersion }, answer);
  new WebSocketServer({ server }).on("connection", (socket) => socket.send("over wss"));
  servers[name] = `10.0.2.2:${await takePort(t, server)}`;
}

cpSync("examples", join(folder, "examples"), { recursive: true });
writeFileSync(
  join(folder, "app.ts"),
  `import { serve } from "barewire";
  import secure from "./examples/https.ts";
  import chat from "./examples/websocket.ts";

  const reach = (url) => url.startsWith("wss:")
    ? new Promise((resolve) => {
        const socket = new WebSocket(url);
        socket.onmessage = ({ data }) => resolve(data);
        socket.onerror = ({ error }) => resolve(error.code);
      })
    : fetch(url).then((response) => response.text(), (error) => error.cause.code);

  async function route(request) {
    const { pathname, search } = new URL(request.url);
    if (pathname === "/echo") return new Response(request.body);
    if (pathname === "/form") return Response.json((await request.formData()).get("file").size);
    if (pathname === "/reach") return new Response(await reach(search.slice(1)));
    return (pathname === "/chat" ? chat : secure).fetch(request);
  }
  serve({ fetch: route });
  export default { ...secure, fetch: route };`,
);
await run(barewire, words("build app.ts --assets tls -o app.elf"));

for (const machine of ["v86", "qemu"]) {
  await t.test(machine, async (t) => {
    const [plain, tls] = [await freePort(), await freePort()];
    const args = words(`run app.elf --machine ${machine} --net loopback -p ${plain}:80 -p ${tls}:443`);
    await new Running(t, [barewire, ...args], { cwd: folder }).waitFor("stdout", /listening on https:.*:443/);
    const curl = (line) => run("curl", words(`-sS --noproxy * --cacert ca.crt ${line}`));

    for (const origin of [`http://127.0.0.1:${plain}`, `https://127.0.0.1:${tls}`]) {
      await t.test(`curl, ${origin}`, async (t) => {
        const said = (path) => `You asked for ${origin}${path}\n`;
        t.equal(await curl(`-w %{num_connects} ${origin}/a ${origin}/b`), `${said("/a")}1${said("/b")}0`, "keep-alive");
        t.equal(await curl(`--http1.0 ${origin}/`), said("/"));
        t.match(await curl(`--head ${origin}/`), `Content-Length: ${said("/").length}\r\n`);
        const waiting = "-H Expect:100-continue --expect100-timeout 100 -H Transfer-Encoding:chunked";
        t.match(await curl(`-D - ${waiting} -T upload -o echoed ${origin}/echo`), /^HTTP\/1.1 100 .*HTTP\/1.1 200 /s);
        t.ok(read("echoed").equals(read("upload")));
        t.equal(await curl(`-F file=@upload ${origin}/form`), "300000");
        t.match(await curl(`-i -H Long:${"a".repeat(20_000)} ${origin}/`), /^HTTP\/1.1 431 /);
      });

      await t.test(`Node's fetch, ${origin}`, async (t) => {
        const script = `
          const upload = fs.readFileSync("upload");
          fetch("${origin}/echo", { method: "POST", body: upload })
            .then(async (response) => console.log(response.status, upload.equals(Buffer.from(await response.arrayBuffer()))));`;
        t.equal(await run(process.execPath, ["-e", script]), "200 true\n");
      });

      await t.test(`ws, ${origin}`, async (t) => {
        const [alice, bob] = [1, 2].map(() => new WebSocket(`${origin.replace("http", "ws")}/chat`, { ca }));
        t.teardown(() => [alice, bob].map((socket) => socket.terminate()));
        await Promise.all([once(alice, "open"), once(bob, "open")]);
        const heard = on(bob, "message");
        alice.send("hé", { fin: false });
        alice.ping("there?");
        alice.send("llo");
        alice.send(read("upload"));
        t.equal(String(await once(alice, "pong")), "there?");
        t.same((await heard.next()).value.map(String), ["héllo", "false"]);
        t.ok((await heard.next()).value[0].equals(read("upload")));
        bob.close(4000, "bye");
        t.same((await once(bob, "close")).map(String), ["4000", "bye"]);
      });
    }

    for (const version of ["1.2", "1.3"]) {
      const line = `s_client -connect 127.0.0.1:${tls} -tls${version.replace(".", "_")} -alpn h2,http/1.1 -ign_eof`;
      const checks = "-CAfile ca.crt -verify_return_error -verify_hostname localhost";
      const output = await run("openssl", words(`${line} ${checks}`), "GET / HTTP/1.0\r\nHost: localhost\r\n\r\n");
      const expected = `New, TLSv${version}.*ALPN protocol: http/1.1.*return code: 0 .*asked for https://localhost/\n`;
      t.match(output, new RegExp(expected, "s"), `openssl s_client, TLS ${version}`);
    }

    for (const [scheme, name, outcome] of [
      ["https", "good", "TLSv1.3"],
      ["https", "good/TLSv1.2", "TLSv1.2"],
      ["https", "expired", "CERT_HAS_EXPIRED"],
      ["https", "self-signed", "DEPTH_ZERO_SELF_SIGNED_CERT"],
      ["https", "wrong-name", "ERR_TLS_CERT_ALTNAME_INVALID"],
      ["wss", "good", "over wss"],
      ["wss", "wrong-name", "ERR_TLS_CERT_ALTNAME_INVALID"],
    ]) {
      const reached = await curl(`http://127.0.0.1:${plain}/reach?${scheme}://${servers[name]}/`);
      t.equal(reached, outcome, `the guest's ${scheme} client and a ${name} certificate`);
    }
  });
}
