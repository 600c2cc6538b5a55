// The box that chooses all notifications of a page needs script, so it is hidden without.
for (const all of document.querySelectorAll(".inbox-all")) {
  all.parentElement.hidden = false;
  all.addEventListener("change", () => {
    for (const box of all.form.querySelectorAll("[name=id]")) box.checked = all.checked;
  });
}
