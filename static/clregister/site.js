// Confirmations, and grids that grow and take a paste from a spreadsheet. Every page also works without this.
(() => {
  const FIELDS = "input, select";

  function addYear(grid) {
    const labels = grid.querySelectorAll("label");
    const label = labels[labels.length - 1].cloneNode(true);
    label.querySelector("span").textContent = labels.length + 1;
    label.querySelector("input").value = "";
    labels[labels.length - 1].after(label);
    return label;
  }

  function addRow(grid) {
    const body = grid.querySelector("tbody");
    const row = body.lastElementChild.cloneNode(true);
    for (const field of row.querySelectorAll(FIELDS)) {
      field.value = "";
      field.ariaLabel = field.ariaLabel.replace(/\d+$/, body.children.length + 1);
    }
    body.append(row);
    return row;
  }

  function fill(field, text) {
    if (field.tagName !== "SELECT") {
      field.value = text;
      return;
    }
    const wanted = text.toLowerCase();
    let option = [...field.options].find((o) => [o.value, o.text].some((name) => name.toLowerCase() === wanted));
    // What matches no choice is kept as typed, so that the server can name it.
    if (!option) field.add((option = new Option(text, text)));
    field.value = option.value;
  }

  function pasteYears(grid, start, values) {
    let label = start.closest("label");
    values.forEach((value, index) => {
      if (index) label = label.nextElementSibling.matches("label") ? label.nextElementSibling : addYear(grid);
      label.querySelector("input").value = value;
    });
  }

  function pasteRows(grid, start, lines) {
    let row = start.closest("tr");
    const column = start.closest("td").cellIndex;
    lines.forEach((values, index) => {
      if (index) row = row.nextElementSibling || addRow(grid);
      const fields = [...row.querySelectorAll(FIELDS)].slice(column);
      values.slice(0, fields.length).forEach((value, place) => fill(fields[place], value));
    });
  }

  document.addEventListener("paste", (event) => {
    const grid = event.target.closest?.("[data-years], [data-rows]");
    const text = event.clipboardData.getData("text").replace(/[\r\n]+$/, "");
    const years = grid?.hasAttribute("data-years");
    if (!grid || !(years ? /[\t\n;]/ : /[\t\n]/).test(text)) return;
    event.preventDefault();
    const lines = text.split(/\r?\n/).map((line) => line.split(years ? /[\t;]/ : "\t").map((value) => value.trim()));
    if (years) pasteYears(grid, event.target, lines.flat());
    else pasteRows(grid, event.target, lines);
  });

  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-more], [data-choose]");
    if (!button) return;
    if (button.dataset.choose) {
      const select = button.parentElement.querySelector("select");
      select.value = button.dataset.choose;
      select.dispatchEvent(new Event("input", { bubbles: true }));
      select.focus();
      button.remove();
    } else {
      const grid = button.parentElement;
      const added = grid.hasAttribute("data-years") ? Array.from({ length: 5 }, () => addYear(grid))[0] : addRow(grid);
      added.querySelector(FIELDS).focus();
    }
  });

  // Once a mapping is edited, the preview no longer shows what it would do.
  document.addEventListener("input", (event) => {
    const outdated = document.getElementById(event.target.form?.dataset.outdates);
    if (outdated) outdated.disabled = true;
  });

  const sentAt = new WeakMap();
  document.addEventListener("submit", (event) => {
    const form = event.target;
    // A second click would make the browser drop the first answer, and with it any new session that it brings.
    if (Date.now() - (sentAt.get(form) ?? 0) < 3000) event.preventDefault();
    else if (form.dataset.confirm && !confirm(form.dataset.confirm)) event.preventDefault();
    else if (form.getAttribute("method") === "post") sentAt.set(form, Date.now());
  });

  document.querySelector(".at-fault")?.querySelector("input, select, textarea")?.focus();
})();
