// The page's address holds the whole view, so that it can be kept or sent.

function storeAddress() {
  const [x, y] = plotted(), limits = limitStates();
  const entries = Object.entries({
    design: names[view.chosen],
    sort: view.sortBy !== ranking && view.sortBy.label,
    descending: view.direction < 0,
    x: x !== axes[0] && x.label,
    y: y !== axes[1] && y.label,
    all: find("#variables").checked,
    limits: limits.length > 0 && JSON.stringify(limits),
  });
  history.replaceState(null, "", `#${new URLSearchParams(entries.filter(([key, value]) => value))}`);
}

function restoreAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  const named = (key, among) => among.find((column) => column.label === given.get(key));
  let damaged = false;
  try {
    setLimits(JSON.parse(given.get("limits") ?? "[]"));
  } catch {
    setLimits([]);
    damaged = true;
  }
  find("#x").selectedIndex = axes.indexOf(named("x", axes) ?? axes[0]);
  find("#y").selectedIndex = axes.indexOf(named("y", axes) ?? axes[1]);
  find("#variables").checked = given.has("all");
  sortRows(named("sort", columns) ?? ranking, given.has("descending") ? -1 : 1);
  narrow();
  chooseByName(given.get("design") ?? "");
  if (damaged) find("#faults").textContent = "The address was cut short or damaged, so its limits are lost.";
}
