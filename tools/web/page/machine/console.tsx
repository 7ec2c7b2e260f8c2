import { effect } from "@preact/signals";
import { FitAddon } from "@xterm/addon-fit";
import { Terminal } from "@xterm/xterm";
import "@xterm/xterm/css/xterm.css";
import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { isDark, remPx } from "../shell.ts";
import { Panel } from "../widgets.tsx";

const FONT_REM = 0.92;

export const terminal = new Terminal({
  // A serial line has no driver between the guest and the screen to add the CR.
  convertEol: true,
  scrollback: 5000,
  screenReaderMode: true,
  minimumContrastRatio: 4.5,
  lineHeight: 1.1,
  cursorStyle: "bar",
  cursorInactiveStyle: "none",
  // Links that a guest prints stay text.
  linkHandler: { activate() {} },
});
// Tab is the guest's, so the keyboard needs another way out.
terminal.attachCustomKeyEventHandler((event) => !(event.key === "Tab" && event.shiftKey));
const fitter = new FitAddon();
terminal.loadAddon(fitter);

function openIn(box: HTMLElement): void {
  effect(() => {
    void isDark.value;
    const style = getComputedStyle(document.documentElement);
    const [background, foreground, selectionBackground] = ["surface", "text", "selection"].map((name) =>
      style.getPropertyValue(`--${name}`),
    );
    terminal.options.theme = { background, foreground, cursor: foreground, selectionBackground };
    terminal.options.fontFamily = style.getPropertyValue("--mono");
    terminal.options.fontSize = Math.round(FONT_REM * remPx.value);
  });
  terminal.open(box);
  new ResizeObserver(() => box.clientWidth > 0 && fitter.fit()).observe(box);
}

/** There is one, for as long as the page is open. */
export function Console(): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  useEffect(() => {
    // The terminal measures its font once.
    const open = (): void => openIn(box.current as HTMLElement);
    document.fonts.load('1em "JetBrains Mono"').then(open, open);
  }, []);
  return (
    <Panel title="Serial console" name="console" aside={<span class="muted hint">Shift+Tab leaves it</span>}>
      <div class="terminal-box" ref={box} />
    </Panel>
  );
}
