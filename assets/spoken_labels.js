// Streamlit gives a label's Markdown source to screen readers. This gives them its plain text.
(() => {
  if (window.riskcoreSpokenLabels) return;
  const ATTRIBUTES = ["aria-label", "aria-valuetext", "title"];
  const MARKUP =
    /\\([!-/:-@[-`{-~])|:material\/\w+:|:(?:small|(?:red|orange|yellow|green|blue|violet|gray|primary)(?:-badge|-background)?)\[|\]|\*\*|`|\u2060/g;
  const plain = (source) => {
    let open = 0;
    const text = source.replace(MARKUP, (found, escaped) => {
      if (escaped) return escaped;
      if (found.endsWith("[")) open++;
      if (found !== "]") return "";
      return open && open-- ? "" : found;
    });
    return text.trim() || source.replace(/:material\/(\w+):/, "$1").replaceAll("_", " ");
  };
  const written = Object.fromEntries(ATTRIBUTES.map((name) => [name, new WeakMap()]));
  const mend = (element) => {
    for (const name of ATTRIBUTES) {
      const source = element.getAttribute(name);
      if (!source || written[name].get(element) === source) continue;
      const text = plain(source);
      written[name].set(element, text);
      if (text !== source) element.setAttribute(name, text);
    }
  };
  const mendWithin = (node) => {
    if (node.nodeType !== Node.ELEMENT_NODE || node.ownerSVGElement) return;
    mend(node);
    node.querySelectorAll("[aria-label], [title]").forEach(mend);
  };
  window.riskcoreSpokenLabels = new MutationObserver((changes) => {
    for (const change of changes) {
      if (change.type === "attributes") mend(change.target);
      else change.addedNodes.forEach(mendWithin);
    }
  });
  window.riskcoreSpokenLabels.observe(document.body, {
    subtree: true,
    childList: true,
    attributeFilter: ATTRIBUTES,
  });
  mendWithin(document.body);
})();
