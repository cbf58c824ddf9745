// Wires the page's controls to the tabs.
import { PlainmetaError } from "plainmeta";
import type { InitSqlJsStatic } from "sql.js";
import { openLibrary, STORAGE_KEY } from "./database.ts";
import { byId, element, iconButton } from "./dom.ts";
import { addSamples } from "./samples.ts";
import { logAction } from "./sql-log.ts";
import { authorTab, bookTab, categoryTab, type Item, type Tab } from "./tabs.ts";

// Globals from the modules that this one requires.
declare const initSqlJs: InitSqlJsStatic;
declare const bootstrap: Record<"Modal" | "Tooltip", new (element: HTMLElement) => { show(): void; hide(): void }>;

function explain(error: unknown): string {
  const code = error instanceof PlainmetaError ? error.code : undefined;
  if (code === "FOREIGN_KEY_VIOLATION") return "This author still has books. Delete or reassign those first.";
  if (code === "UNIQUE_VIOLATION") return "That name is already in the list.";
  return error instanceof Error ? error.message : String(error);
}

/** Runs one action, with its SQL under `title` in the log and any failure shown in `alert`. */
async function act(title: string, action: () => Promise<void>, alert = byId("problem")): Promise<void> {
  logAction(title);
  byId("problem").hidden = byId("form-problem").hidden = true;
  try {
    await action();
  } catch (error) {
    alert.textContent = explain(error);
    alert.hidden = false;
  }
}

async function start(): Promise<void> {
  const SQL = await initSqlJs({ locateFile: () => document.documentElement.dataset.wasm ?? "" });
  const { db, save, isNew } = await openLibrary(SQL);
  const tabs: Record<string, Tab> = { book: bookTab(db), author: authorTab(db), category: categoryTab(db) };
  const tabButtons = [...byId("tabs").querySelectorAll("button")];
  const search = byId<HTMLInputElement>("search");
  const form = byId<HTMLFormElement>("form");
  const dialog = new bootstrap.Modal(byId("editor"));
  let current = "book";
  const tab = () => tabs[current] as Tab;

  async function refresh(): Promise<void> {
    const items = await tab().list(search.value);
    for (const button of tabButtons) button.classList.toggle("active", button.value === current);
    byId("rows").replaceChildren(...items.map(row));
    byId("empty").hidden = items.length > 0;
  }

  async function change(write: () => Promise<unknown>): Promise<void> {
    await write();
    save();
    dialog.hide();
    await refresh();
  }

  function openEditor(title: string, load: Item["edit"]): Promise<void> {
    return act(title, async () => {
      const editor = await load();
      byId("editor-title").textContent = title;
      byId("fields").replaceChildren(...editor.fields);
      form.onsubmit = (event) => {
        event.preventDefault();
        act(`Save the ${current}`, () => change(() => editor.save(new FormData(form))), byId("form-problem"));
      };
      dialog.show();
      form.querySelector("input")?.focus();
    });
  }

  function row({ title, detail, badges = [], edit, remove }: Item): Node {
    const small = element("div", { className: "small text-body-secondary" }, detail);
    return element(
      "li",
      { className: "list-group-item d-flex flex-wrap align-items-center gap-2" },
      element("div", { className: "col-12 col-md text-break" }, element("strong", {}, title), small),
      ...badges.map((name) => element("span", { className: "badge bg-success-subtle text-success-emphasis" }, name)),
      iconButton("pencil", `Edit ${title}`, () => openEditor(`Edit ${title}`, edit)),
      iconButton("trash", `Delete ${title}`, () => act(`Delete ${title}`, () => change(remove))),
    );
  }

  for (const button of tabButtons) {
    button.onclick = () => {
      current = button.value;
      search.value = "";
      act(`List ${button.textContent?.toLowerCase()}`, refresh);
    };
  }
  search.oninput = () => act(`Search for "${search.value}"`, refresh);
  byId("add").onclick = () => openEditor(`New ${current}`, () => tab().add());

  if (isNew) {
    logAction("Add the samples");
    await addSamples(db);
    save();
  }
  await act("List books", refresh);
}

addEventListener("DOMContentLoaded", () => {
  new bootstrap.Tooltip(byId("reset"));
  byId("reset").onclick = () => {
    localStorage.removeItem(STORAGE_KEY);
    location.reload();
  };
  act("Open the database", start);
});

// Another browser tab saved the database. Without this, a save here would overwrite its edits.
addEventListener("storage", ({ key }) => key === STORAGE_KEY && location.reload());
