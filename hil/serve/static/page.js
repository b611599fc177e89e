
// The server draws every view. This keeps it fresh, and replaces only the parts that have changed, so that
// a half-typed answer, a zoom or a finger on a button is left alone.
(() => {
  const main = document.getElementById("main");
  const offline = document.getElementById("offline"), refusal = document.getElementById("refusal");
  const sources = new WeakMap();
  const PATIENCE = 8000;
  let timer, asked = 0;

  function remember(part) {
    if ("parts" in part.dataset) [...part.children].forEach(remember);
    else sources.set(part, part.outerHTML);
    return part;
  }

  function update(box, fresh) {
    const wanted = [...fresh.children], ids = new Set(wanted.map((part) => part.id));
    for (const part of [...box.children]) if (!ids.has(part.id)) part.remove();
    wanted.forEach((part, index) => {
      const old = [...box.children].find((child) => child.id === part.id);
      if (!old) return box.insertBefore(remember(part), box.children[index] ?? null);
      if (old !== box.children[index]) box.insertBefore(old, box.children[index]);
      if ("parts" in part.dataset) update(old, part);
      else if (sources.get(old) !== part.outerHTML && ![...old.querySelectorAll(".chart")].some(charts.isZoomed)) {
        old.replaceWith(remember(part));
      }
    });
  }

  async function refresh() {
    const mine = ++asked;
    clearTimeout(timer);
    try {
      const response = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE) });
      if (!response.ok) throw new Error(response.statusText);
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      if (mine !== asked) return;
      const fresh = page.getElementById("main");
      main.dataset.refresh = fresh.dataset.refresh ?? "";
      document.title = page.title;
      update(main, fresh);
      charts.prepare(main);
      offline.hidden = true;
    } catch {
      if (mine !== asked) return;
      offline.hidden = false;
    }
    schedule();
  }

  function schedule() {
    if (main.dataset.refresh) timer = setTimeout(refresh, main.dataset.refresh * (document.hidden ? 6 : 1));
  }

  document.addEventListener("submit", async (event) => {
    const form = event.target;
    if (form.method !== "post") return;
    event.preventDefault();
    if (form.dataset.confirm && !confirm(form.dataset.confirm)) return;
    const body = new URLSearchParams(new FormData(form, event.submitter));
    try {
      const response = await fetch(form.action, { method: "POST", body, signal: AbortSignal.timeout(PATIENCE) });
      refusal.textContent = response.ok ? "" : await response.text();
    } catch {
      refusal.textContent = "That did not reach the page's server. Use the run's terminal.";
    }
    refusal.hidden = !refusal.textContent;
    refresh();
  });

  document.addEventListener("change", (event) => event.target.closest(".filters")?.submit());
  document.addEventListener("click", (event) => {
    // The second half of a double click must not answer the next prompt, which has taken this one's place.
    if (event.detail > 1 && event.target.closest(".prompt button")) event.preventDefault();
    const cell = event.target.closest(".nights tbody td");
    if (!cell) return;
    const table = cell.closest("table"), { row } = cell.parentElement.dataset;
    // A cell may stand for several nights.
    const night = [...table.querySelectorAll("thead th")].find((head) => head.getBoundingClientRect().right >= event.clientX);
    const report = night.querySelector("a").href;
    location.href = row ? `${report}#${encodeURIComponent(`row-${table.dataset.part}-${row}`)}` : report;
  });
  document.addEventListener("visibilitychange", () => main.dataset.refresh && !document.hidden && refresh());

  if (!main.dataset.refresh) return;
  main.querySelectorAll(".zoom").forEach((button) => button.remove());
  remember(main);
  charts.prepare(main);
  schedule();
})();
