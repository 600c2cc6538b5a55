// A live list is patched in place, so a tick has to follow its request to another row.
{
  const boxes = () => [...document.querySelectorAll("input[form=place][name=request]")];
  const ticked = new Set(boxes().filter((box) => box.checked).map((box) => box.value));
  document.addEventListener("change", ({ target }) => {
    if (target.matches("input[form=place][name=request]")) target.checked ? ticked.add(target.value) : ticked.delete(target.value);
  });
  const part = document.getElementById("place") && document.querySelector("[data-live]");
  if (part) {
    new MutationObserver(() => boxes().forEach((box) => (box.checked = ticked.has(box.value))))
      .observe(part, { subtree: true, childList: true, attributeFilter: ["value", "checked"] });
  }
}
