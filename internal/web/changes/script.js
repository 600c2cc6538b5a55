
// Diffs: folding all files, and a form below a line without leaving the page.
{
  for (const button of document.querySelectorAll(".diff-fold")) {
    button.hidden = false;
    button.addEventListener("click", () => {
      const open = button.textContent !== "Fold all";
      for (const file of button.closest(".diff").querySelectorAll(".diff-file")) file.open = open;
      button.textContent = open ? "Fold all" : "Unfold all";
    });
  }

  const formBelow = (row) => (row?.nextElementSibling?.matches(".diff-talk") ? row.nextElementSibling.querySelector(".diff-form") : null);

  document.addEventListener("click", async (event) => {
    const link = event.target.closest(".diff-file tr[id] a[aria-label]");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    const row = link.closest("tr");
    if (!formBelow(row)) {
      const html = await fetch(link.href, { headers: { Accept: "text/html" } }).then((answer) => answer.text(), () => "");
      const twin = new DOMParser().parseFromString(html, "text/html").getElementById(row.id);
      const form = formBelow(twin);
      // The page then says what is wrong, or shows the lines as they are now.
      if (!form || twin.lastElementChild.textContent.trim() !== row.lastElementChild.textContent.trim()) return location.assign(link.href);
      if (!row.nextElementSibling?.matches(".diff-talk")) row.after(twin.nextElementSibling);
      else if (!formBelow(row)) row.nextElementSibling.querySelector("div").append(form);
    }
    formBelow(row).open = true;
    formBelow(row).querySelector("textarea")?.focus();
  });
}
