// A wildcard matches whole names. Other text matches anywhere in a name or a description.
function matcher(query) {
  if (!/[*?]/.test(query)) {
    return (name, description) => `${name} ${description}`.toLowerCase().includes(query);
  }
  const literal = query.replace(/[.+^${}()|[\]\\]/g, "\\$&");
  const pattern = new RegExp(`^${literal.replace(/\*+/g, ".*").replace(/\?/g, ".")}$`, "i");
  return (name) => pattern.test(name);
}

for (const box of document.querySelectorAll("input[type=search]")) {
  const section = box.closest("section");
  const filter = () => {
    const matches = matcher(box.value.trim().toLowerCase());
    for (const row of section.querySelectorAll("tbody tr")) row.hidden = !matches(row.cells[0].textContent, row.cells[1].textContent);
    const rows = [...section.querySelector("tbody").rows];
    section.querySelector("output").value = `${rows.filter((row) => !row.hidden).length} of ${rows.length}`;
  };
  box.addEventListener("input", filter);
  filter();
}
