/** The student's driver: its editor, and its copy in the browser's storage. */
import { autocompletion, closeBrackets, closeBracketsKeymap, completeAnyWord } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap, indentWithTab, isolateHistory } from "@codemirror/commands";
import { javascript } from "@codemirror/lang-javascript";
import { bracketMatching, indentOnInput, syntaxHighlighting } from "@codemirror/language";
import { searchKeymap } from "@codemirror/search";
import { EditorState, type Extension, Transaction } from "@codemirror/state";
import { EditorView, highlightActiveLine, highlightActiveLineGutter, keymap, lineNumbers } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";
import { signal } from "@preact/signals";
import content from "lab-content";
import { DRIVER_FILE } from "../../lab/protocol.ts";
import { decodeSource } from "../../lab/source-file.ts";
import { complain } from "../shell.ts";
import { keep, recall, storageKey } from "../storage.ts";

const STORED_NAME = "driver";
const MOST_FILE_BYTES = 512 * 1024;

const common = (label: string): Extension => [
  lineNumbers(),
  javascript({ typescript: true }),
  syntaxHighlighting(classHighlighter),
  keymap.of(searchKeymap),
  EditorView.lineWrapping,
  EditorView.contentAttributes.of({ "aria-label": label, tabindex: "0" }),
];

export const createViewer = (name: string, doc: string): EditorView =>
  new EditorView({ doc, extensions: [common(name), EditorState.readOnly.of(true)] });

export class DriverEditor {
  readonly view: EditorView;
  readonly source = signal(content.starter);
  readonly isKept = signal(true);
  /** False once there is a stored driver that this version cannot read, and so must not replace. */
  private mayStore = true;

  constructor(onGrade: () => void) {
    const grade = (): boolean => {
      onGrade();
      return true;
    };
    this.source.value = this.stored() ?? content.starter;
    this.view = new EditorView({
      doc: this.source.value,
      extensions: [
        keymap.of([
          { key: "Mod-Enter", run: grade },
          ...closeBracketsKeymap,
          ...defaultKeymap,
          ...historyKeymap,
          indentWithTab,
        ]),
        common(DRIVER_FILE),
        history(),
        indentOnInput(),
        bracketMatching(),
        closeBrackets(),
        autocompletion({ override: [completeAnyWord], activateOnTyping: false }),
        highlightActiveLine(),
        highlightActiveLineGutter(),
        EditorView.updateListener.of(({ docChanged, state, transactions }) => {
          if (!docChanged) return;
          this.source.value = state.doc.toString();
          if (transactions.every((one) => one.annotation(Transaction.remote))) return;
          this.isKept.value = this.mayStore && keep(STORED_NAME, this.source.value);
        }),
      ],
    });
    // Otherwise a key pressed in a forgotten tab would put its old text over the evening's work.
    addEventListener("storage", ({ key }) => {
      const text = key === storageKey(STORED_NAME) ? this.stored() : undefined;
      if (text !== undefined) this.replace(text, true);
    });
    addEventListener("beforeunload", (event) => {
      if (!this.isKept.value && this.source.value !== content.starter) event.preventDefault();
    });
  }

  /** Undo brings the old text back. */
  replace(insert: string, isRemote = false): void {
    const annotations = [isolateHistory.of("full"), Transaction.remote.of(isRemote)];
    this.view.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert }, annotations });
  }

  async open(file: File): Promise<void> {
    if (file.size > MOST_FILE_BYTES)
      throw new Error(`${file.name} is too large for a driver: over ${MOST_FILE_BYTES / 1024} KiB`);
    this.replace(decodeSource(new Uint8Array(await file.arrayBuffer()), file.name));
  }

  goTo(line: number): void {
    const { doc } = this.view.state;
    const { from } = doc.line(Math.min(Math.max(line, 1), doc.lines));
    this.view.dispatch({ selection: { anchor: from }, effects: EditorView.scrollIntoView(from, { y: "center" }) });
    this.view.focus();
  }

  private stored(): string | undefined {
    try {
      return recall(STORED_NAME);
    } catch {
      complain(
        "A newer workbench stored your driver in this browser. It is left as it is, so download what you write here",
      );
      this.mayStore = this.isKept.value = false;
      return undefined;
    }
  }
}
