
// The editors of meta and config: line numbers, and links that go to a line.
for (const area of document.querySelectorAll(".settings-text textarea")) {
  const numbers = Object.assign(document.createElement("pre"), { ariaHidden: "true" });
  const scroll = () => (numbers.scrollTop = area.scrollTop);
  const count = () => {
    numbers.textContent = area.value.split("\n").map((_, i) => i + 1).join("\n");
    scroll();
  };
  const goTo = (line) => {
    const lines = area.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((length, text) => length + text.length + 1, 0);
    const end = start + (lines[line - 1]?.length ?? 0);
    area.setSelectionRange(end, end);
    area.scrollTop = (line - 4) * parseFloat(getComputedStyle(area).lineHeight);
  };
  area.before(numbers);
  area.addEventListener("input", count);
  area.addEventListener("scroll", scroll);
  count();
  for (const link of document.querySelectorAll("[data-editor-line]")) {
    if (link.closest(".danger")) goTo(+link.dataset.editorLine);
    link.addEventListener("click", (event) => {
      event.preventDefault();
      area.focus();
      goTo(+link.dataset.editorLine);
    });
  }
}
