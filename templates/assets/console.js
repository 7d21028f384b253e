// Conveniences of the console: its pages and forms work without this script.
(function () {
  "use strict";

  var RESEND_AFTER_MS = 1500;
  var LIVE_EVERY_MS = 2000;

  // A double click would make two keys, or two invitations.
  var sentAt = 0;
  /** @type {EventTarget | null} */
  var sentForm = null;
  document.addEventListener("submit", function (event) {
    if (event.submitter && event.submitter.hasAttribute("formtarget")) return;
    if (event.target === sentForm && Date.now() - sentAt < RESEND_AFTER_MS) return event.preventDefault();
    sentAt = Date.now();
    sentForm = event.target;
  });

  // Reloading the answer to a form would send it again, and so replace the secret that it shows.
  var answer = document.querySelector("[data-address]");
  if (answer) history.replaceState(null, "", answer.getAttribute("data-address"));

  // A preview's button saves the form as it is now, which must be what was previewed.
  var effects = document.getElementById("effects");
  document.addEventListener("input", function (event) {
    if (effects && event.target instanceof Element && event.target.closest("form") === effects.closest("form")) effects.hidden = true;
  });

  var invalid = document.querySelector("[aria-invalid]");
  if (invalid) pointAt(invalid);

  var callback = document.getElementById("callback");
  var id = document.getElementById("f-id");
  if (callback && id instanceof HTMLInputElement) followId(callback, id);

  document.addEventListener("keydown", function (event) {
    var search = document.getElementById("q");
    var isTyping = event.target instanceof Element && event.target.closest("input:not([type=checkbox]), textarea, select, [contenteditable]");
    if (event.key === "/" && search && !isTyping && !event.ctrlKey && !event.metaKey) {
      event.preventDefault();
      search.focus();
    }
  });

  // The clipboard needs a secure context.
  if (navigator.clipboard) document.querySelectorAll("[data-copy]").forEach(offerCopy);

  var all = document.getElementById("pick-all");
  if (all instanceof HTMLInputElement) offerPickAll(all);

  var live = document.getElementById("live");
  if (live) offerLiveView(live);

  /**
   * The API names a field by its path. This names it by its label, and links to it.
   * @param {Element} field
   * @returns {void}
   */
  function pointAt(field) {
    var detail = document.getElementById("error-detail");
    var label = document.querySelector("label[for='" + field.id + "']");
    var fault = document.getElementById(field.id + "-hint");
    var folded = field.closest("details");
    if (folded) folded.open = true;
    if (!detail || !label || !fault) return;
    var link = document.createElement("a");
    link.href = "#" + field.id;
    link.lang = document.documentElement.lang;
    link.textContent = label.textContent;
    detail.replaceChildren(link, ": " + fault.textContent);
  }

  /**
   * A provider asks for the return address before it gives what the rest of the form needs.
   * @param {HTMLElement} address
   * @param {HTMLInputElement} input
   * @returns {void}
   */
  function followId(address, input) {
    var pattern = address.textContent || "";
    var show = function () {
      address.textContent = pattern.replace(/ID(?=\/callback$)/, encodeURIComponent(input.value.trim() || "ID"));
    };
    input.addEventListener("input", show);
    show();
  }

  /**
   * @param {Element} button
   * @returns {void}
   */
  function offerCopy(button) {
    button.removeAttribute("hidden");
    button.addEventListener("click", function () {
      var source = document.getElementById(button.getAttribute("data-copy") || "");
      navigator.clipboard.writeText((source && source.textContent) || "").then(function () {
        button.textContent = button.getAttribute("data-done");
      });
    });
  }

  /**
   * @param {HTMLInputElement} box
   * @returns {void}
   */
  function offerPickAll(box) {
    box.hidden = false;
    box.addEventListener("change", function () {
      document.querySelectorAll("td.pick input").forEach(function (other) {
        if (other instanceof HTMLInputElement) other.checked = box.checked;
      });
    });
  }

  /**
   * @param {HTMLElement} button
   * @returns {void}
   */
  function offerLiveView(button) {
    var timer = 0;
    var shown = "";

    /**
     * @param {boolean} isOn
     * @returns {void}
     */
    function turn(isOn) {
      button.setAttribute("aria-pressed", String(isOn));
      window.clearInterval(timer);
      if (isOn) timer = window.setInterval(refresh, LIVE_EVERY_MS);
    }

    /** @returns {void} */
    function refresh() {
      if (document.hidden) return;
      // The header keeps this from counting as activity, so that an idle session still ends.
      fetch(location.href, { headers: { "X-Wardkey-Unattended": "1" }, redirect: "error" })
        .then(function (response) { return response.text(); })
        .then(function (text) {
          var fresh = new DOMParser().parseFromString(text, "text/html").getElementById("live-part");
          var present = document.getElementById("live-part");
          if (!fresh || !present) return turn(false);
          // A list that has the keyboard's focus stays still.
          if (fresh.innerHTML !== shown && !present.contains(document.activeElement)) {
            shown = fresh.innerHTML;
            present.replaceWith(fresh);
          }
        })
        .catch(function () { turn(false); });
    }

    button.hidden = false;
    button.addEventListener("click", function () {
      turn(button.getAttribute("aria-pressed") !== "true");
    });
  }
})();
