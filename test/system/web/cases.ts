// Uses of the web platform whose outcome must be the same in a guest as on Node.

const bytes = (...values) => Uint8Array.from(values);
const encode = (text) => new TextEncoder().encode(text);
const hex = (buffer) => [...new Uint8Array(buffer)].map((byte) => byte.toString(16).padStart(2, "0")).join("");
const streamOf = (...chunks) => ReadableStream.from(chunks);
const post = (body, init) => new Request("http://a/", { method: "POST", body, duplex: "half", ...init });
const typed = (body, type) => new Response(body, { headers: { "content-type": type } });
const through = (data, ...steps) => new Response(steps.reduce((all, step) => all.pipeThrough(step), streamOf(data)));
const hmacKey = (hash, usages = ["sign", "verify"], extractable = true) =>
  crypto.subtle.importKey("raw", encode("key"), { name: "HMAC", hash }, extractable, usages);

/** The value of `step()`, or the name of what it throws. */
async function attempt(step) {
  try {
    return await step();
  } catch (error) {
    return `throws ${error.name}`;
  }
}

const each = (values, step) => Promise.all(values.map((value) => attempt(() => step(value))));

/** Runs `change` on `subject`, and gives what `show` makes of it afterwards. */
async function after(subject, change, show = (value) => [...value]) {
  return [await attempt(() => change(subject)), await attempt(() => show(subject))];
}

async function collect(stream) {
  const chunks = [];
  for await (const chunk of stream) chunks.push(chunk);
  return chunks;
}

const summary = async (message) => [message.status, message.method, [...message.headers], await message.text()];
const entries = (form) =>
  each([...form], async ([name, value]) => [name, value.name, value.type, value.text ? await value.text() : value]);
const multipart = (text) => typed(text.replaceAll("|", "\r\n"), 'multipart/form-data; boundary="b"').formData();
const PART = '--b|Content-Disposition: form-data; name="a"';

const CASES = {
  "Headers: constructor": () =>
    each(
      [
        undefined,
        { B: 1, a: " x " },
        [
          ["a", "1"],
          ["A", "2"],
        ],
        new Map([["a", "b"]]),
        [["a"]],
        null,
        "a",
      ],
      (init) => [...new Headers(init)],
    ),
  "Headers: names": () =>
    each(["", "a b", "a:", "é", "__proto__", "X~1", 5], (name) => [...new Headers([[name, "v"]])]),
  "Headers: values": () =>
    each(["", "\r\n a\t", "a\nb", "a\rb", "a\0", "é", "€", "a\x01", "a ", "\xa0", null], (value) =>
      new Headers({ a: value }).get("A"),
    ),
  "Headers: cookies": () => {
    const headers = new Headers([
      ["Set-Cookie", "a=1"],
      ["z", "1"],
      ["set-cookie", "b=2"],
      ["cookie", "c"],
      ["cookie", "d"],
    ]);
    new Headers(headers).append("set-cookie", "c=3");
    return [[...headers], headers.get("set-cookie"), headers.getSetCookie(), [...headers.keys()]];
  },
  "Headers: changed while listed": () =>
    after(new Headers({ a: 1, b: 2, c: 3 }), (headers) =>
      [...headers.keys()].map((name) => headers.delete(name) ?? headers.has("c")),
    ),
  "Headers: immutable": () =>
    after(Response.redirect("http://a/b c").clone().headers, (headers) => headers.set("a", "b")),

  "Response: bodies": () =>
    each(
      [
        undefined,
        null,
        "",
        "é\ud800",
        "\ufeffa",
        5,
        {},
        bytes(104, 105),
        new DataView(bytes(1, 65, 2).buffer, 1, 1),
        new Blob(["a"], { type: "A/b" }),
        new URLSearchParams({ a: "b c" }),
        streamOf(bytes(65), bytes(66)),
        streamOf("text"),
      ],
      (body) => summary(new Response(body)),
    ),
  "Response: status": () =>
    each([199, 200, 204, 304, 599, 600, "404", 101], (status) => new Response("", { status }).status),
  "Response: status text": () =>
    each(["Fine", "a\nb", "€"], (statusText) => new Response(null, { statusText }).statusText),
  "Response: json": () =>
    each([{ a: [1] }, undefined, 1n], (data) => summary(Response.json(data, { status: 201, headers: { a: "b" } }))),
  "Response: redirect": () =>
    each([["http://a"], ["http://a", 308], ["/a"], ["http://a", 200]], (args) => summary(Response.redirect(...args))),
  "Response: error": () => ["type", "status", "ok", "url", "redirected", "body"].map((name) => Response.error()[name]),
  "Response: as init": () => summary(new Response("b", new Response("a", { status: 404, headers: { a: "b" } }))),
  "Response: copies its bytes": () => {
    const given = bytes(65);
    const response = new Response(given);
    given[0] = 66;
    return response.text();
  },
  "Body: read twice": () =>
    each([null, "a", streamOf(bytes(65))], (body) =>
      after(
        new Response(body),
        (one) => one.text(),
        (one) =>
          each([() => one.bodyUsed, () => one.body?.locked, () => one.text(), () => one.clone().status], (step) =>
            step(),
          ),
      ),
    ),
  "Body: locked is not used": () =>
    after(
      new Response("a"),
      (one) => !one.body.getReader(),
      async (one) => [one.bodyUsed, await attempt(() => one.text())],
    ),
  "Body: cancelled is used": () =>
    after(
      new Response("a"),
      (one) => one.body.cancel(),
      (one) => one.bodyUsed,
    ),
  "Body: passed on": () =>
    after(
      new Response("a"),
      (one) => new Response(one.body).text(),
      (one) => [one.bodyUsed, one.body.locked],
    ),
  "Body: partly read": () => {
    const pass = async ({ body }) => {
      const reader = body.getReader();
      await reader.read();
      reader.releaseLock();
      return new Response(body).text();
    };
    return attempt(() => pass(new Response("a")));
  },
  "Body: clones": () =>
    each(
      [new Response("a"), new Response(streamOf(bytes(65))), post(bytes(66)), post(streamOf(bytes(67)))],
      async (one) => {
        const touched = one.body.locked;
        const copy = one.clone();
        copy.headers.set("x", "y");
        return [touched, await summary(copy), await summary(one)];
      },
    ),
  "Body: as other types": async () => [
    await each(["{}", "{", "\ufeff1"], (text) => new Response(text).json()),
    hex(await new Response("é").arrayBuffer()),
    await each(["Text/HTML; Charset=UTF-8", "nonsense"], async (type) => (await typed("a", type).blob()).type),
  ],
  "Body: into the reader's buffer": async () => {
    const reader = new Response("abc").body.getReader({ mode: "byob" });
    const read = async () => [...(await reader.read(new Uint8Array(2))).value];
    return [await read(), await read(), await read()];
  },
  "Body: a stream that fails": () =>
    attempt(() => new Response(new ReadableStream({ pull: () => Promise.reject(new RangeError()) })).text()),

  "Request: URLs": () =>
    each(["HTTP://A:80/b/../c#d", "/a", "http://u:p@a/", new URL("http://é/")], (url) => new Request(url).url),
  "Request: methods": () =>
    each(["get", "Purge", "CONNECT", "a b"], (method) => new Request("http://a", { method }).method),
  "Request: GET has no body": () =>
    each(
      [
        ["http://a", { body: "" }],
        [post("a"), { method: "GET" }],
      ],
      (args) => new Request(...args).url,
    ),
  "Request: options": () =>
    each([{}, { redirect: "manual", cache: "no-store", keepalive: 1 }, { redirect: "x" }, { signal: {} }], (init) => {
      const request = new Request(new Request("http://a", init));
      return [
        "redirect",
        "cache",
        "keepalive",
        "mode",
        "credentials",
        "referrer",
        "integrity",
        "destination",
        "duplex",
      ].map((name) => request[name]);
    }),
  "Request: takes another's body": () =>
    each(["a", streamOf(bytes(65))], (body) =>
      after(
        post(body),
        (one) => summary(new Request(one, { headers: { a: "b" } })),
        (one) => one.bodyUsed,
      ),
    ),
  "Request: follows a signal": () => {
    const controller = new AbortController();
    const request = new Request("http://a", { signal: controller.signal }).clone();
    controller.abort("why");
    return [request.signal.reason, post("").signal.aborted];
  },

  "URL: parts": () =>
    each(
      [
        "https://u:p@bücher.de:8/a b?c d#e f",
        "http://0x7f.1/",
        "http://[::0:1]:80",
        "file:///a/../b",
        "mailto:a@b",
        "http://a:99999/",
        "a",
      ],
      (text) => {
        const url = new URL(text);
        return ["href", "origin", "protocol", "username", "host", "hostname", "port", "pathname", "search", "hash"].map(
          (name) => url[name],
        );
      },
    ),
  "URL: relative": () =>
    each(["../x", "//b", "?q", ""], (text) => JSON.stringify(new URL(text, new URL("http://a/b/c/d?e")))),
  "URL: setters": () =>
    each(
      [
        ["protocol", "https"],
        ["port", "x"],
        ["host", "B:1"],
        ["pathname", "a b"],
        ["search", "x=1"],
        ["hash", "h"],
        ["href", "x"],
        ["href", "ws://c/?d=e"],
      ],
      ([name, value]) => {
        const url = new URL("http://a/?q=1");
        const { searchParams } = url;
        url[name] = value;
        return [url.href, [...searchParams]];
      },
    ),
  "URL: follows its parameters": () =>
    each([["append", "é", "&"], ["set", "b", "~"], ["delete", "b"], ["sort"]], ([name, ...args]) =>
      after(new URL("http://a/?b=1%202&a&b=3"), (url) => url.searchParams[name](...args), String),
    ),
  URLSearchParams: () =>
    each(["?a=%zz&b=%C3+&&=", { a: 1 }, [["a", "b"]], [["a"]]], (init) => [...new URLSearchParams(init)]),

  TextEncoder: () => [
    hex(encode("aé€😀\udc00")),
    ...[0, 2, 6, 9, 20].map((size) => new TextEncoder().encodeInto("aé€😀", new Uint8Array(size))),
  ],
  "TextDecoder: labels": () =>
    each([" UTF8 ", "latin1", "utf-16", "nonsense"], (label) => new TextDecoder(label).encoding),
  "TextDecoder: errors": () =>
    each([{}, { fatal: true }, { ignoreBOM: true }], (options) =>
      each(
        [
          bytes(0xef, 0xbb, 0xbf, 65),
          bytes(0xef, 0xbf, 0xbd),
          bytes(0xf0, 0x9f, 0x98, 65),
          bytes(0xed, 0xa0, 0x80),
          "a",
        ],
        (input) => new TextDecoder("utf-8", options).decode(input),
      ),
    ),
  "text streams": async () => [
    (await collect(streamOf("a\ud83d", "\ude00", "\ud83d").pipeThrough(new TextEncoderStream()))).map(hex).join(""),
    await collect(streamOf(bytes(0xe2, 0x82), bytes(0xac, 0xe2)).pipeThrough(new TextDecoderStream())),
  ],
  btoa: () => each(["", "a", "ab", "abc", "\xff\xfe", "€", null], btoa),
  atob: () => each(["", "YQ", "YQ==", " Y W\nI= ", "YQ=", "Y", "//4=", "é", "=", "YWJj"], atob),

  Blob: async () => {
    const blob = new Blob(["aé", bytes(66), new Blob(["c"]), bytes(68).buffer, 1], { type: "A/B" });
    const slices = await each([[1, 3], [-2], [4, 2], [0, 1, "x/Y"]], async (args) => [
      await blob.slice(...args).text(),
      blob.slice(...args).type,
    ]);
    return [
      blob.size,
      blob.type,
      await new Response(blob.stream()).text(),
      slices,
      new Blob([], { type: "é" }).type,
      await attempt(() => new Blob("a")),
    ];
  },
  File: () => ["name", "size", "lastModified", "type"].map((name) => new File(["ab"], "f", { lastModified: 5 })[name]),
  FormData: async () => {
    const form = new FormData();
    for (const name of ["a", "b", "a", "c", "d"]) form.append(name, 1);
    form.set("a", new Blob(["x"]));
    form.set('e"\n', new File(["\r\n--"], 'é".txt', { type: "a/b" }));
    form.append("b", "line\nend");
    form.delete("c");
    return [await entries(form), form.getAll("b"), form.get("c"), await entries(await new Response(form).formData())];
  },
  "FormData: parsed": async () => [
    await entries(await typed("a=b+c&d=%C3%A9", "application/x-www-form-urlencoded; charset=utf-8").formData()),
    await each(
      [`${PART}||é|--b--|`, `${PART}; filename="f"|||--b--|`, `${PART}||cut`, "--b|A: b||c|--b--|"],
      async (text) => entries(await multipart(text)),
    ),
    await attempt(() => new Response("a").formData()),
  ],

  EventTarget: () => {
    const [target, log, controller] = [new EventTarget(), [], new AbortController()];
    const twice = (event) => log.push([event.type, event.target === target, event.eventPhase, event.detail]);
    target.addEventListener("a", twice);
    target.addEventListener("a", twice);
    target.addEventListener("a", { handleEvent: (event) => event.preventDefault() }, { once: true });
    target.addEventListener("a", () => log.push("watched"), { signal: controller.signal });
    target.addEventListener("a", (event) => event.stopImmediatePropagation());
    target.addEventListener("a", () => log.push("stopped"));
    log.push(target.dispatchEvent(new CustomEvent("a", { cancelable: true, detail: 1 })));
    controller.abort();
    target.removeEventListener("a", twice);
    return [log, target.dispatchEvent(new Event("a", { cancelable: true })), new MessageEvent("m", { data: 1 }).data];
  },
  AbortSignal: async () => {
    const [controller, log] = [new AbortController(), []];
    const any = AbortSignal.any([new AbortController().signal, controller.signal]);
    any.onabort = (event) => log.push(event.type, event.isTrusted);
    controller.abort();
    controller.abort("again");
    const timeout = AbortSignal.timeout(1);
    await new Promise((resolve) => setTimeout(resolve, 20));
    return [
      log,
      any.reason.name,
      any.reason.code,
      timeout.reason.name,
      await each([() => any.throwIfAborted(), () => new AbortSignal()], (step) => step()),
    ];
  },
  DOMException: () => {
    const error = new DOMException("m", "DataCloneError");
    return [`${error}`, error.code, error instanceof Error, new DOMException().name, new DOMException().code];
  },
  structuredClone: async () => {
    const { buffer } = bytes(1, 2, 3, 4);
    const original = {
      list: Object.assign([1n], { 2: "x" }),
      map: new Map([[new Date(5), new Set([/a/gi])]]),
      views: [new Uint16Array(buffer, 2), new DataView(buffer)],
      error: new RangeError("m"),
      blob: new Blob(["b"]),
      own: JSON.parse('{"__proto__":1}'),
    };
    original.self = original;
    const copy = structuredClone(original);
    const [[date, [pattern]]] = copy.map;
    const [words, view] = copy.views;
    return [
      copy.self === copy,
      copy !== original,
      `${copy.list}`,
      1 in copy.list,
      date,
      `${pattern}`,
      [...words],
      words.buffer === view.buffer,
      words.buffer !== buffer,
      `${copy.error}`,
      await copy.blob.text(),
      Object.keys(copy.own),
    ];
  },
  "structuredClone: refusals": () =>
    each([() => {}, Symbol(), { a: new WeakMap() }, Promise.resolve()], structuredClone),
  performance: async () => {
    performance.mark("a", { startTime: 5, detail: { x: 1 } });
    performance.mark("b", { startTime: 2 });
    const measures = await each(
      [
        ["m", "b", "a"],
        ["m", { start: "a", duration: 2 }],
        ["m", { end: 9, duration: 2 }],
        ["m", "none"],
      ],
      (args) => {
        const { startTime, duration, entryType } = performance.measure(...args);
        return [startTime, duration, entryType];
      },
    );
    const names = performance.getEntriesByType("mark").map(({ name, detail }) => [name, detail]);
    performance.clearMarks("a");
    return [
      measures,
      names,
      performance.getEntriesByName("a").length,
      Math.abs(performance.timeOrigin + performance.now() - Date.now()) < 5000,
    ];
  },

  "crypto: random": async () => [
    await each([new Uint32Array(4), new BigInt64Array(2), new Float32Array(1), new Uint8Array(65_537)], (array) =>
      crypto.getRandomValues(array).some(Boolean),
    ),
    /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/.test(crypto.randomUUID()),
    new Set([crypto.randomUUID(), crypto.randomUUID()]).size,
  ],
  "crypto: digests": () =>
    each(["SHA-1", "sha-256", { name: "SHA-384" }, "SHA-512", "MD5"], (name) =>
      each([0, 55, 56, 112, 300], async (size) => hex(await crypto.subtle.digest(name, encode("a".repeat(size))))),
    ),
  "crypto: HMAC": () =>
    each(["SHA-1", "SHA-256", "SHA-512"], async (hash) => {
      const key = await hmacKey(hash);
      const signature = await crypto.subtle.sign("HMAC", key, encode("data"));
      const jwk = await crypto.subtle.exportKey("jwk", key);
      const again = await crypto.subtle.importKey("jwk", jwk, { name: "hmac", hash }, false, ["verify"]);
      const checks = await each([signature, signature.slice(1), bytes()], (given) =>
        crypto.subtle.verify("HMAC", again, given, encode("data")),
      );
      const { length } = (await crypto.subtle.generateKey({ name: "HMAC", hash }, false, ["sign"])).algorithm;
      return [hex(signature), jwk.k, jwk.alg, checks, key.algorithm.hash, key.type, length];
    }),
  "crypto: keys keep to their uses": async () => [
    await attempt(async () => crypto.subtle.sign("HMAC", await hmacKey("SHA-256", ["verify"]), bytes())),
    await crypto.subtle.exportKey("raw", await hmacKey("SHA-256", ["sign"], false)).catch(() => "refused"),
    await each([[], ["encrypt"]], (usages) => hmacKey("SHA-256", usages)),
  ],
  compression: () =>
    each(["gzip", "deflate"], async (format) => {
      const packed = new Uint8Array(
        await through(encode("abc".repeat(20_000)), new CompressionStream(format)).arrayBuffer(),
      );
      const unpack = (data) =>
        through(data, new DecompressionStream(format))
          .text()
          .then(
            (text) => text.length,
            () => "fails",
          );
      return [packed.length < 200, await each([packed, packed.slice(0, -5), packed.with(-1, ~packed.at(-1))], unpack)];
    }),
  "compression: Node's bytes": () =>
    through(
      Uint8Array.from(atob("H4sIAAAAAAAAA8vIBACsKpPYAgAAAA=="), (char) => char.charCodeAt(0)),
      new DecompressionStream("gzip"),
    ).text(),
  "fetch: data URLs": () =>
    each(["data:,a%20b", "data:a/b;base64,aGk=#c", "data:a"], async (url) => summary(await fetch(url))),
  "fetch: refusals": () =>
    each([["/a"], ["ftp://a/"], ["data:,a", { signal: AbortSignal.abort() }]], (args) => fetch(...args)),
  names: () =>
    [
      new Headers(),
      post(""),
      new Response(),
      new URL("a:b"),
      new URLSearchParams(),
      new Blob(),
      new FormData(),
      new AbortController().signal,
      new TextEncoder(),
      new ReadableStream(),
    ].map((value) => [Object.prototype.toString.call(value), value.constructor.name]),
};

/** Each case's outcome, as JSON with nothing but ASCII. */
export async function outcomes() {
  const all = {};
  for (const [name, run] of Object.entries(CASES)) all[name] = await run();
  return JSON.stringify(all).replace(/[^ -~]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
