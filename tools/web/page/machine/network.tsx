import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Answer, HttpAnswer } from "../../machine/protocol.ts";
import { formatBytes, formatMs } from "../format.ts";
import { Empty, HexDump, Panel, Scroller, Tabs } from "../widgets.tsx";
import type { Session } from "./session.ts";

const METHODS = ["GET", "HEAD", "POST", "PUT", "DELETE"];
const GUEST = "http://10.0.2.15";
const MOST_SHOWN_CHARACTERS = 65_536;
const MOST_DUMPED_BYTES = 4096;
/** With the frame's sandbox, this leaves a guest's page no way to run, load or send anything. */
const FRAME_POLICY = `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">`;

/** Takes a whole URL, one without its scheme, or a path on `base`. Gives the reason if it will not do. */
function parseTarget(text: string, base: string): URL | string {
  const typed = text.trim();
  const whole = /^[a-z]+:\/\//i.test(typed) ? typed : /^[/?]|^$/.test(typed) ? base + typed : `http://${typed}`;
  const url = URL.canParse(whole) ? new URL(whole) : undefined;
  if (url && url.protocol !== "http:") return "Only plain HTTP is spoken here.";
  return url && /^[\d.]+$/.test(url.hostname) ? url : `Give a path, or an IPv4 address and a path: ${base}/`;
}

export function Network({ session }: { session: Session }): JSX.Element {
  const [method, setMethod] = useState("GET");
  const [typed, setTyped] = useState<string | undefined>(undefined);
  const [body, setBody] = useState("");
  const [problem, setProblem] = useState<string | undefined>(undefined);
  const base = new URL(session.listeningAt.value ?? GUEST).origin;
  const target = typed ?? `${base}/`;
  const { plugged, lossPercent, delayMs } = session.cable.value;
  const hasEnded = session.exit.value !== undefined;

  const send = (kind: "http" | "ping"): void => {
    const url = parseTarget(target, base);
    setProblem(typeof url === "string" ? url : undefined);
    if (typeof url === "string") return;
    if (kind === "ping") session.send(`Ping ${url.hostname}`, { kind, address: url.hostname });
    else session.send(`${method} ${url.pathname}${url.search}`, { kind, method, url: url.href, body });
  };
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    send("http");
  };
  const slider = (name: "lossPercent" | "delayMs", label: string, most: number, step: number, text: string) => (
    <label class="slider">
      {label}
      <input
        type="range"
        max={most}
        step={step}
        value={session.cable.value[name]}
        aria-label={label}
        aria-valuetext={text}
        disabled={hasEnded}
        onInput={({ currentTarget }) => session.changeCable({ [name]: currentTarget.valueAsNumber })}
      />
      <span class={name}>{text}</span>
    </label>
  );

  return (
    <Panel title="Network" name="network" aside={<span class="muted">You are 10.0.2.2, at the cable's other end</span>}>
      <div class="row cable">
        <button type="button" disabled={hasEnded} onClick={() => session.changeCable({ plugged: !plugged })}>
          {plugged ? "Pull cable" : "Plug cable"}
        </button>
        {slider("lossPercent", "Loss", 100, 5, `${lossPercent}%`)}
        {slider("delayMs", "Delay", 1000, 10, `${delayMs} ms`)}
      </div>
      <form class="row request" onSubmit={onSubmit}>
        <select aria-label="Method" value={method} onChange={({ currentTarget }) => setMethod(currentTarget.value)}>
          {METHODS.map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
        <input
          type="text"
          aria-label="URL"
          spellcheck={false}
          autocomplete="off"
          value={target}
          onInput={({ currentTarget }) => setTyped(currentTarget.value)}
        />
        <button type="submit" class="primary" disabled={hasEnded}>
          Send
        </button>
        <button type="button" disabled={hasEnded} onClick={() => send("ping")}>
          Ping
        </button>
        {(method === "POST" || method === "PUT") && (
          <input
            type="text"
            class="body"
            aria-label="Body"
            placeholder="Body"
            value={body}
            onInput={({ currentTarget }) => setBody(currentTarget.value)}
          />
        )}
      </form>
      <Outcome session={session} problem={problem} />
    </Panel>
  );
}

function verdictOf(answer: Answer): string {
  if (answer.kind === "failure") return "Failed";
  return answer.kind === "ping" ? "Reply" : `${answer.status} ${answer.reason}`;
}

function Outcome({ session, problem }: { session: Session; problem: string | undefined }): JSX.Element {
  const [view, setView] = useState("Page");
  const errand = problem ? undefined : session.errand.value;
  const answer = errand?.answer;
  const http = answer?.kind === "http" ? answer : undefined;
  const views = [...(/^text\/html\b/i.test(http?.contentType ?? "") ? ["Page"] : []), "Body", "Headers"];
  const shown = views.includes(view) ? view : views[0];
  const isBad = answer?.kind === "failure" || (http?.status ?? 0) >= 400;

  let waiting = "Waiting for the answer…";
  if (session.exit.value) waiting = "The machine ended before it answered.";
  else if (!session.cable.value.plugged) waiting = "Waiting. The cable is out.";
  else if (session.pace.value !== "running" && !session.isSlow.value)
    waiting = "Step or resume to follow it through the card.";

  return (
    <section class="outcome" aria-label="Answer">
      <header hidden={!errand}>
        <p role="status">
          {answer && <b class={isBad ? "bad" : "good"}>{verdictOf(answer)}</b>}
          <span class="muted">
            {http ? formatBytes(http.body.length) : errand?.label}
            {answer && "elapsedMs" in answer && ` · ${formatMs(answer.elapsedMs)}`}
          </span>
        </p>
        {http && <Tabs label="Parts of the answer" names={views} chosen={shown} onChoose={setView} />}
      </header>
      {problem && (
        <p class="empty bad" role="alert">
          {problem}
        </p>
      )}
      {!problem && !errand && (
        <Empty>{session.exit.value ? "The machine is off." : "Send a request, and watch both rings."}</Empty>
      )}
      {errand && !answer && <Empty>{waiting}</Empty>}
      {answer && answer.kind !== "http" && <Empty>{answer.text}</Empty>}
      {http && <HttpView answer={http} view={shown} />}
    </section>
  );
}

function textOf({ body, contentType, cutShort }: HttpAnswer): string | undefined {
  try {
    const charset = /;\s*charset="?([\w-]+)/i.exec(contentType)?.[1];
    return new TextDecoder(charset, { fatal: true }).decode(body, { stream: cutShort !== undefined });
  } catch {
    return undefined;
  }
}

function HttpView({ answer, view }: { answer: HttpAnswer; view: string }): JSX.Element {
  const { headers, body, cutShort } = answer;
  if (view === "Page") {
    const page = `<!doctype html>${FRAME_POLICY}${textOf(answer) ?? new TextDecoder().decode(body)}`;
    return <iframe key={page} title="The guest's page" sandbox="" srcdoc={page} />;
  }
  const lines = headers.map((text, at) => text + (at % 2 ? "\n" : ": ")).join("");
  const text = view === "Headers" ? lines : textOf(answer);
  const isLong = text === undefined ? body.length > MOST_DUMPED_BYTES : text.length > MOST_SHOWN_CHARACTERS;
  return (
    <Scroller label={view}>
      {cutShort && <p class="bad">The body is cut short. {cutShort}</p>}
      {text === undefined && <HexDump bytes={body.subarray(0, MOST_DUMPED_BYTES)} />}
      {text === "" && <p class="muted">Empty.</p>}
      {text && <pre class="text">{text.slice(0, MOST_SHOWN_CHARACTERS)}</pre>}
      {isLong && <p class="muted">The rest is not shown.</p>}
    </Scroller>
  );
}
