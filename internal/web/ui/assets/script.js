// Everything works without this script. It adds live parts, copying and a few keys.

// follow listens to server-sent events while the tab is in view, as a browser has few connections.
// address is asked each time. A listener that returns false ends it.
function follow(address, listeners) {
  let source;
  const stop = () => {
    source?.close();
    document.removeEventListener("visibilitychange", adjust);
  };
  const adjust = () => {
    source?.close();
    if (document.hidden) return;
    source = new EventSource(address());
    for (const [name, listener] of Object.entries(listeners)) {
      source.addEventListener(name, (event) => listener(event) === false && stop());
    }
    // A browser tries again by itself, but not after a refusal such as "busy".
    const tried = source;
    source.addEventListener("error", () => {
      if (tried.readyState === EventSource.CLOSED) setTimeout(() => tried === source && adjust(), 15000);
    });
  };
  document.addEventListener("visibilitychange", adjust);
  adjust();
}

// patch makes node like wanted and touches only what differs, so that focus, scrolling and what
// has been opened or typed all stay.
function patch(node, wanted) {
  const have = [...node.childNodes];
  [...wanted.childNodes].forEach((want, i) => {
    const old = have[i];
    if (!old) node.append(want);
    else if (old.nodeName !== want.nodeName) old.replaceWith(want);
    else if (old.nodeType !== Node.ELEMENT_NODE) old.data === want.data || (old.data = want.data);
    else if (!old.isEqualNode(want)) {
      for (const name of old.getAttributeNames()) if (name !== "open" && !want.hasAttribute(name)) old.removeAttribute(name);
      for (const { name, value } of want.attributes) if (name !== "open" && old.getAttribute(name) !== value) old.setAttribute(name, value);
      patch(old, want);
    }
    have[i] = null;
  });
  for (const old of have) old?.remove();
}

function addCopyButtons(root) {
  for (const box of root.querySelectorAll(".copy:not(:has(button))")) {
    box.append(Object.assign(document.createElement("button"), { type: "button", textContent: "Copy" }));
  }
}

addCopyButtons(document);

for (const part of document.querySelectorAll("[data-live]")) {
  follow(() => part.dataset.live, {
    part({ data }) {
      const wanted = Object.assign(document.createElement("template"), { innerHTML: data }).content;
      addCopyButtons(wanted);
      patch(part, wanted);
      part.dataset.link = "on";
    },
    error() {
      part.dataset.link = "off";
    },
    gone() {
      part.dataset.link = "gone";
      return false;
    },
  });
}

document.addEventListener("click", async ({ target }) => {
  for (const menu of document.querySelectorAll(".menu[open]")) menu.contains(target) || (menu.open = false);
  if (!target.matches(".copy > button")) return;
  const text = target.parentNode.querySelector("pre");
  try {
    await navigator.clipboard.writeText(text.textContent);
    target.textContent = "Copied";
  } catch {
    // There is no clipboard without HTTPS.
    getSelection().selectAllChildren(text);
    target.textContent = "Selected";
  }
  setTimeout(() => (target.textContent = "Copy"), 2000);
});

document.addEventListener("keydown", (event) => {
  const { key, target, ctrlKey, metaKey, altKey } = event;
  if (key === "Escape") {
    const menu = document.querySelector(".menu[open]");
    menu?.removeAttribute("open");
    menu?.querySelector("summary").focus();
  } else if (key === "Enter" && (ctrlKey || metaKey) && target.form) {
    target.form.requestSubmit(target.form.querySelector("button.primary"));
  } else if (key === "/" && !ctrlKey && !metaKey && !altKey && !target.matches("input, textarea, select")) {
    event.preventDefault();
    document.querySelector('[data-key="/"]')?.focus();
  }
});

// A form that is on its way says so, and is not sent twice.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post") return;
  if (form.ariaBusy) event.preventDefault();
  form.ariaBusy = "true";
  setTimeout(() => (form.ariaBusy = null), form.enctype === "multipart/form-data" ? 60000 : 5000);
});
addEventListener("pageshow", () => document.querySelectorAll("form[aria-busy]").forEach((form) => (form.ariaBusy = null)));

// On a phone the current tab may be out of view.
const currentTab = document.querySelector(".tabs [aria-current]");
if (currentTab) currentTab.parentNode.scrollLeft = currentTab.offsetLeft - innerWidth / 2;
