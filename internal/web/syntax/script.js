
// A line's link names the part of the text that has it. The line is here, so nothing need be loaded.
document.addEventListener("click", (event) => {
  const { target, ctrlKey, metaKey, shiftKey } = event;
  if (!target.matches(".lines > div > a") || ctrlKey || metaKey || shiftKey) return;
  event.preventDefault();
  history.replaceState(null, "", target.href);
  document.querySelector(".lines > .chosen")?.classList.remove("chosen");
  target.parentNode.classList.add("chosen");
});
