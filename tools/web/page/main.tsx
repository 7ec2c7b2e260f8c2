import { effect, signal } from "@preact/signals";
import { type ComponentType, type JSX, render } from "preact";
import { bootOwnImage } from "./machine/boot.ts";
import { MachineControls, MachineView } from "./machine/view.tsx";
import { complain, isDark, notice, route, toggleTheme } from "./shell.ts";
import { Icon } from "./widgets.tsx";
import "./style/index.css";

const isInLabs = (): boolean => /^#lab(\/|$)/.test(route.value);

// Neither view loads or runs until it is first opened: the editor is most of the page's code, and a boot takes a core.
const labView = signal<ComponentType<{ hidden: boolean }> | undefined>(undefined);
const hasOpenedMachine = signal(false);
effect(() => {
  if (isInLabs()) {
    import("./lab/view.tsx").then(
      ({ LabView }) => {
        labView.value = LabView;
      },
      () => complain("The labs did not load; reload the page"),
    );
  } else if (!hasOpenedMachine.peek()) {
    hasOpenedMachine.value = true;
    bootOwnImage().catch(complain);
  }
});

function Workbench(): JSX.Element {
  const inLabs = isInLabs();
  const LabView = labView.value;
  const dismiss = (): void => {
    notice.value = undefined;
  };
  return (
    <>
      <header class="top">
        <h1>
          <svg viewBox="0 0 20 20" aria-hidden="true">
            <circle cx="10" cy="10" r="7" />
          </svg>
          Barewire
        </h1>
        <nav aria-label="Views">
          <a href="#machine" aria-current={inLabs ? undefined : "page"}>
            Machine
          </a>
          <a href="#lab" aria-current={inLabs ? "page" : undefined}>
            Labs
          </a>
        </nav>
        {!inLabs && <MachineControls />}
        <button
          type="button"
          class="quiet"
          aria-label="Dark theme"
          aria-pressed={isDark.value}
          title="Dark theme"
          onClick={toggleTheme}
        >
          <Icon name="theme" />
        </button>
        <a class="muted licences" href="licences.txt" target="_blank" rel="noopener">
          Licences
        </a>
      </header>
      {notice.value && (
        <div class="notice" role="alert">
          <p>{notice.value}</p>
          <button type="button" class="quiet small" aria-label="Dismiss" onClick={dismiss}>
            <Icon name="close" />
          </button>
        </div>
      )}
      {hasOpenedMachine.value && <MachineView hidden={inLabs} />}
      {LabView && <LabView hidden={!inLabs} />}
    </>
  );
}

document.body.replaceChildren();
render(<Workbench />, document.body);
