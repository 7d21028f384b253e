// The formatting toolbar of a mail template. What is sent is always the Markdown in the text area,
// which is all that the page has without this script. The server alone turns Markdown into HTML.
(function () {
  "use strict";

  var source = document.getElementById("f-body");
  var editor = document.getElementById("editor");
  var toolbar = document.getElementById("toolbar");
  if (source instanceof HTMLTextAreaElement && source.form && editor && toolbar) start(source.form, source, editor, toolbar);

  /**
   * @param {HTMLFormElement} form
   * @param {HTMLTextAreaElement} area
   * @param {HTMLElement} view
   * @param {HTMLElement} bar
   * @returns {void}
   */
  function start(form, area, view, bar) {
    var toggle = /** @type {HTMLElement} */ (document.getElementById("show-source"));
    var fault = /** @type {HTMLElement} */ (document.getElementById("editor-error"));

    /**
     * @param {boolean} isSource
     * @returns {void}
     */
    function show(isSource) {
      view.hidden = isSource;
      if (area.parentElement) area.parentElement.hidden = !isSource;
      toggle.setAttribute("aria-pressed", String(isSource));
      bar.querySelectorAll("[data-command]").forEach(function (button) { button.toggleAttribute("disabled", isSource); });
    }

    /** @returns {void} */
    function showFormatted() {
      fetch(bar.getAttribute("data-editable") || "", { method: "POST", body: new FormData(form) })
        .then(function (response) { return response.json(); })
        .then(function (answer) {
          fault.textContent = answer.detail || "";
          if (answer.editable) view.innerHTML = answer.editable;
          show(!answer.editable);
        })
        .catch(function () { show(true); });
    }

    /** @type {Record<string, () => void>} */
    var commands = {
      bold: function () { document.execCommand("bold"); },
      italic: function () { document.execCommand("italic"); },
      list: function () { document.execCommand("insertUnorderedList"); },
      heading: function () { document.execCommand("formatBlock", false, /^h/.test(document.queryCommandValue("formatBlock")) ? "p" : "h2"); },
      link: function () {
        var address = window.prompt(bar.getAttribute("data-ask") || "", "{{link}}");
        if (address !== null) document.execCommand(address ? "createLink" : "unlink", false, address);
      },
    };

    form.querySelectorAll("[data-command], [data-insert]").forEach(function (button) {
      // A click must leave the selection where it is.
      button.addEventListener("mousedown", function (event) { event.preventDefault(); });
      button.addEventListener("click", function () {
        (view.hidden ? area : view).focus();
        var variable = button.getAttribute("data-insert");
        if (variable) document.execCommand("insertText", false, variable);
        else commands[button.getAttribute("data-command") || ""]();
      });
    });
    view.addEventListener("input", function () {
      area.value = children(view).replace(/\n{3,}/g, "\n\n").trim();
    });
    // Another program's markup would look kept, and be dropped.
    view.addEventListener("paste", function (event) {
      event.preventDefault();
      document.execCommand("insertText", false, event.clipboardData ? event.clipboardData.getData("text/plain") : "");
    });
    toggle.addEventListener("click", function () {
      if (view.hidden) showFormatted();
      else show(true);
    });

    bar.hidden = false;
    document.execCommand("defaultParagraphSeparator", false, "p");
    show(true);
    // A wording that was refused is mended as source.
    if (!document.getElementById("error")) showFormatted();
    form.requestSubmit(document.getElementById("preview"));
  }

  /**
   * @param {Node} parent
   * @returns {string}
   */
  function children(parent) {
    return Array.prototype.map.call(parent.childNodes, markdown).join("");
  }

  /**
   * @param {Node} node
   * @returns {string}
   */
  function markdown(node) {
    if (!(node instanceof HTMLElement)) {
      // The line breaks between the server's tags are not text.
      var text = (node.textContent || "").replace(/\n/g, "").replace(/\u00a0(?![:;?!»])/g, " ");
      return text.replace(/[\\*_`[\]<&]/g, "\\$&").replace(/^([#>+-])/, "\\$1").replace(/^(\d+)([.)])/, "$1\\$2");
    }
    var inner = children(node);
    /**
     * Markdown takes no space between a mark and its words.
     * @param {string} mark
     * @returns {string}
     */
    var between = function (mark) { return inner.replace(/\S(.*\S)?/g, mark + "$&" + mark); };
    var heading = /^H(\d)$/.exec(node.tagName);
    if (heading) return "\n\n" + "#".repeat(Number(heading[1])) + " " + inner.trim() + "\n\n";
    switch (node.tagName) {
      case "B": case "STRONG": return between("**");
      case "I": case "EM": return between("*");
      case "CODE": return "`" + node.textContent + "`";
      case "A": return "[" + inner + "](" + (node.getAttribute("href") || "").replace(/[()]/g, "\\$&") + ")";
      case "BR": return "\n";
      case "HR": return "\n\n---\n\n";
      case "LI": return (node.parentElement instanceof HTMLOListElement ? "1. " : "- ") + inner.trim().replace(/\n+/g, "\n   ") + "\n";
      case "BLOCKQUOTE": return "\n\n" + inner.trim().replace(/^/gm, "> ") + "\n\n";
      case "P": case "DIV": case "UL": case "OL": case "PRE": return "\n\n" + inner.trim() + "\n\n";
      default: return inner;
    }
  }
})();
