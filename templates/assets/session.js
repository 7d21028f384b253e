// Watches the session behind a page: warns before it idles out, counts a demo down, and leaves the
// page once the session has ended, in this tab or another.
(function () {
  "use strict";

  var POLL_MS = 15000;
  // Typing and clicking count as use, at most this often.
  var KEEP_ALIVE_MS = 30000;

  var found = document.getElementById("idle-warning");
  if (!window.HTMLDialogElement || !(found instanceof HTMLDialogElement)) {
    return;
  }
  var dialog = found;
  var warningMs = 1000 * Number(setting("warning"));
  var endsAt = Date.now() + 1000 * Number(setting("expires-in"));
  var askedAt = Date.now();
  var usedAt = Date.now();
  // While a form is on its way, the cookie may be replaced under a question.
  var submittedAt = 0;

  setInterval(tick, 1000);
  tick();
  document.addEventListener("visibilitychange", check);
  window.addEventListener("pageshow", function (event) {
    if (event.persisted) {
      check();
    }
  });
  document.addEventListener("submit", function () {
    submittedAt = Date.now();
  });
  if (window.BroadcastChannel) {
    new BroadcastChannel("wardkey").addEventListener("message", check);
  }
  ["keydown", "pointerdown"].forEach(function (type) {
    document.addEventListener(type, function () {
      if (warningMs && !dialog.open && Date.now() - usedAt > KEEP_ALIVE_MS) {
        keepAlive();
      }
    });
  });
  dialog.addEventListener("cancel", keepAlive);
  dialog.addEventListener("click", keepAlive);

  /** @returns {void} */
  function tick() {
    var left = endsAt - Date.now();
    var seconds = Math.max(0, Math.ceil(left / 1000));
    document.querySelectorAll("[role=timer]").forEach(function (timer) {
      timer.textContent = Math.floor(seconds / 60) + ":" + ("0" + (seconds % 60)).slice(-2);
    });
    // Another tab or an application may have used the session, so the server has the last word.
    var isDue = left <= 0 || (left <= warningMs && !dialog.open);
    if (Date.now() - askedAt >= (isDue ? 900 : POLL_MS) && (isDue || !document.hidden)) {
      check();
    }
  }

  /** @returns {void} */
  function check() {
    ask({});
  }

  /** @returns {void} */
  function keepAlive() {
    usedAt = Date.now();
    ask({ method: "POST", body: new URLSearchParams({ csrf: setting("csrf") }) });
  }

  /**
   * @param {RequestInit} request
   * @returns {void}
   */
  function ask(request) {
    askedAt = Date.now();
    fetch(setting("status"), request)
      .then(function (response) {
        return response.ok ? response.json().then(update) : undefined;
      })
      // An outage ends no session.
      .catch(function () {});
  }

  /**
   * @param {{ id: string | null, expires_in: number }} status
   * @returns {void}
   */
  function update(status) {
    if (status.id !== setting("session")) {
      if (Date.now() - submittedAt > POLL_MS) {
        location.replace(setting("exit"));
      }
      return;
    }
    endsAt = Date.now() + 1000 * status.expires_in;
    var warns = 1000 * status.expires_in <= warningMs;
    if (warns && !dialog.open) {
      dialog.showModal();
    } else if (!warns && dialog.open) {
      dialog.close();
    }
  }

  /**
   * @param {string} name
   * @returns {string}
   */
  function setting(name) {
    return dialog.getAttribute("data-" + name) || "";
  }
})();
