
// The build log: following it, filling its gaps, and going to its lines.
{
  const head = document.querySelector(".log-head");
  const log = document.querySelector(".log");
  const parse = (html) => Object.assign(document.createElement("template"), { innerHTML: html }).content;
  // maxLines bounds a phase that is being followed, so that the tab stays quick.
  const maxLines = 6000;

  const show = (id) => {
    const line = document.getElementById(id);
    if (!line?.matches(".lines > div")) return false;
    line.closest("details").open = true;
    log.querySelector(".chosen")?.classList.remove("chosen");
    line.classList.add("chosen");
    if (line.getBoundingClientRect().bottom > innerHeight || line.getBoundingClientRect().top < 0) line.scrollIntoView({ block: "center" });
    return true;
  };

  const fill = async (link) => {
    const gap = link.parentNode;
    if (gap.ariaBusy) return;
    gap.ariaBusy = "true";
    const answer = await fetch(link.dataset.lines).catch(() => null);
    gap.ariaBusy = null;
    if (!answer?.ok) return location.assign(link.href);
    gap.replaceWith(parse(await answer.text()));
  };

  const trim = (box) => {
    if (box.children.length <= maxLines) return;
    while (box.children.length > maxLines / 2 || !box.firstElementChild.id) box.firstElementChild.remove();
    while (box.firstChild !== box.firstElementChild) box.firstChild.remove();
    const gap = parse('<p class="log-gap"><a>Earlier lines</a></p>');
    gap.querySelector("a").href = box.querySelector("a").href;
    box.prepend(gap);
  };

  const extend = ({ data, lastEventId }) => {
    const page = document.documentElement;
    const atEnd = page.scrollHeight - page.scrollTop - innerHeight < 200;
    // A line that was not whole comes again.
    document.getElementById("L" + log.dataset.next)?.remove();
    log.dataset.next = lastEventId;
    for (const phase of [...parse(data).children]) {
      const known = document.getElementById(phase.id);
      if (known) {
        patch(known.firstElementChild, phase.firstElementChild);
        known.lastElementChild.append(...phase.lastElementChild.childNodes);
        if (atEnd) trim(known.lastElementChild);
      } else {
        phase.open = true;
        log.append(phase);
        const older = phase.previousElementSibling?.previousElementSibling;
        if (atEnd && older) older.open = false;
      }
    }
    if (atEnd) page.scrollTop = page.scrollHeight;
  };

  if (log) {
    const { focus, events } = log.dataset;
    if (!show(location.hash.slice(1)) && !show(focus) && events) scrollTo(0, document.documentElement.scrollHeight);
    if (events) {
      follow(() => `${events}&from=${log.dataset.next}`, {
        lines: extend,
        end() {
          document.querySelector(".log-more").textContent = "The build has ended.";
          return false;
        },
        gone: () => false,
      });
    }
    document.addEventListener("click", (event) => {
      const link = event.target;
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      // A phase that is opened and has no lines yet gets them.
      const folded = link.closest(".log details:not([open]) > summary")?.nextElementSibling;
      if (folded?.children.length === 1 && folded.querySelector("[data-lines]")) fill(folded.querySelector("[data-lines]"));
      if (link.matches("[data-lines]")) fill(link);
      else if (link.matches("[data-unfold]")) log.querySelectorAll("details").forEach((phase) => (phase.open = true));
      else if (link.matches("[data-jump]") && show(link.hash.slice(1))) history.replaceState(null, "", link.href);
      else return;
      event.preventDefault();
    });
  }

  // The build that is waited for takes the page over when it starts.
  if (head?.matches("[data-await]")) {
    new MutationObserver((_, observer) => {
      if (!head.querySelector(log ? "[data-newer]" : "[data-build]")) return;
      observer.disconnect();
      location.replace(location.pathname);
    }).observe(head, { childList: true, subtree: true, attributes: true });
  }
}
