import type { EditorView } from "@codemirror/view";
import { batch, effect, signal } from "@preact/signals";
import content from "lab-content";
import type { JSX } from "preact";
import { useCallback, useMemo, useState } from "preact/hooks";
import { EXPLAINABLE, explain } from "../../../../hw-sim/checker/explain.ts";
import { LABS } from "../../../lab/index.ts";
import { DRIVER_FILE } from "../../lab/protocol.ts";
import { download } from "../files.ts";
import { complain, route } from "../shell.ts";
import { keep, recallSetting } from "../storage.ts";
import { Empty, FileButton, Icon, Scroller, Tabs } from "../widgets.tsx";
import { createViewer, DriverEditor } from "./editor.ts";
import { Grading } from "./grading.ts";
import { Results } from "./results.tsx";

const TABS = ["Handout", "Results", "Types", "Explain"] as const;

const IN_THE_BROWSER = "In place of the commands and files that this names, use Grade, Types and Explain.";
const ON_YOUR_COMPUTER = "This part needs Barewire on your computer. Download your driver first.";

const PAGES = content.handouts.map((handout) => ({
  ...handout,
  tests: LABS.find(({ number }) => number === handout.number)?.tests ?? [],
}));

const labNumbered = (text: string | undefined) => PAGES.find(({ number }) => String(number) === text);
const lab = signal(labNumbered(recallSetting("lab")) ?? PAGES[0]);
const tab = signal<(typeof TABS)[number]>("Handout");
const gradings = signal<Readonly<Record<number, Grading | undefined>>>({});
const editor = new DriverEditor(grade);

effect(() => {
  const named = labNumbered(/^#lab\/(\d+)$/.exec(route.value)?.[1]);
  if (!named || named === lab.peek()) return;
  lab.value = named;
  tab.value = "Handout";
  keep("lab", String(named.number));
});

function grade(): void {
  if (lab.value.tests.length === 0) return;
  for (const grading of Object.values(gradings.value)) grading?.stop();
  batch(() => {
    gradings.value = { ...gradings.value, [lab.value.number]: new Grading(lab.value, editor.source.value) };
    tab.value = "Results";
  });
}

function Code({ view }: { view: EditorView }): JSX.Element {
  return <div class="code" ref={useCallback((box: HTMLElement | null) => box?.replaceChildren(view.dom), [view])} />;
}

function Types(): JSX.Element {
  const names = Object.keys(content.types);
  const [name, setName] = useState(names[0]);
  const views = useMemo(() => names.map((one) => createViewer(one, content.types[one])), []);
  return (
    <>
      <div class="subheader">
        <Tabs label="Files" names={names} chosen={name} onChoose={setName} />
      </div>
      <Code view={views[names.indexOf(name)]} />
    </>
  );
}

function Explain(): JSX.Element {
  const [name, setName] = useState("STATUS");
  const text = explain(name.trim());
  return (
    <>
      <label class="subheader">
        A register, a field, an offset or a rule
        <input
          type="text"
          list="explainable"
          spellcheck={false}
          value={name}
          onInput={({ currentTarget }) => setName(currentTarget.value)}
        />
      </label>
      <datalist id="explainable">
        {EXPLAINABLE.map((one) => (
          <option key={one} value={one} />
        ))}
      </datalist>
      {text === undefined && <Empty>Nothing has that name. Try RCTL, RCTL.BAM or 0x2818.</Empty>}
      {text !== undefined && (
        <Scroller label="Explanation">
          {text.split("\n").map((line, at) => (
            // A field's description wraps under itself.
            <pre
              key={at}
              class="explanation"
              style={{ "--hang": `${/^ +[\d:]+ +\S+ +/.exec(line)?.[0].length ?? 0}ch` }}
            >
              {line || " "}
            </pre>
          ))}
        </Scroller>
      )}
    </>
  );
}

function Guide(): JSX.Element {
  const grading = gradings.value[lab.value.number];
  const pane = (name: (typeof TABS)[number], inside: JSX.Element): JSX.Element => (
    <div class="tab-panel" role="tabpanel" aria-label={name} hidden={tab.value !== name}>
      {inside}
    </div>
  );
  return (
    <section class="panel guide" aria-label="Lab">
      <header>
        <Tabs
          label="Lab"
          names={TABS}
          chosen={tab.value}
          onChoose={(name) => {
            tab.value = name;
          }}
        />
        <select
          aria-label="Which lab"
          value={lab.value.number}
          onChange={({ currentTarget }) => location.assign(`#lab/${currentTarget.value}`)}
        >
          {PAGES.map(({ number, title }) => (
            <option key={number} value={number}>
              {title}
            </option>
          ))}
        </select>
      </header>
      {pane(
        "Handout",
        <Scroller key={lab.value} label="Handout" name="handout">
          <p class="aside">{lab.value.tests.length > 0 ? IN_THE_BROWSER : ON_YOUR_COMPUTER}</p>
          {/* It is the project's own text, turned into HTML when the site was built. */}
          <article dangerouslySetInnerHTML={{ __html: lab.value.html }} />
        </Scroller>,
      )}
      {pane(
        "Results",
        grading ? (
          <Results
            grading={grading}
            isStale={grading.source !== editor.source.value}
            goTo={(line) => editor.goTo(line)}
          />
        ) : (
          <Empty>
            {lab.value.tests.length > 0 ? "Grade runs this lab's tests on your driver." : "This part has no tests."}
          </Empty>
        ),
      )}
      {pane("Types", <Types />)}
      {pane("Explain", <Explain />)}
    </section>
  );
}

function startAgain(): void {
  if (confirm("Replace your driver with the starter? Undo brings it back, until you leave this page.")) {
    editor.replace(content.starter);
  }
}

export function LabView({ hidden }: { hidden: boolean }): JSX.Element {
  const grading = gradings.value[lab.value.number];
  const isRunning = grading?.isRunning.value;
  return (
    <main class="lab" hidden={hidden}>
      <Guide />
      <section class="panel driver" aria-label="Your driver">
        <header>
          <h2>{DRIVER_FILE}</h2>
          <button type="button" class="quiet" onClick={startAgain}>
            Start again
          </button>
          <FileButton label="Open" onFile={(file) => editor.open(file).catch(complain)} />
          <button type="button" onClick={() => download(DRIVER_FILE, [editor.source.value])}>
            <Icon name="download" />
            Download
          </button>
          <button
            type="button"
            class="primary"
            disabled={lab.value.tests.length === 0}
            onClick={isRunning ? () => grading.stop() : grade}
          >
            <Icon name={isRunning ? "stop" : "play"} />
            {isRunning ? "Stop" : "Grade"}
          </button>
        </header>
        <Code view={editor.view} />
        <footer class="muted">
          <span role="status" class={editor.isKept.value ? undefined : "bad"}>
            {editor.isKept.value ? "Kept in this browser" : "Not kept in this browser: download it"}
          </span>
          <span>Ctrl+Enter grades · Esc, then Tab, leaves the editor</span>
        </footer>
      </section>
    </main>
  );
}
