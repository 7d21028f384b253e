// Conveniences only: every page works without this script. It is ES5, which scripted browsers run too.
(function () {
  "use strict";

  // A second click would cancel the way to the application, after the first has spent the sign-in.
  // The button is not disabled, because its name and value belong to the form.
  var RESEND_AFTER_MS = 5000;
  var sentAt = 0;
  document.addEventListener("submit", function (event) {
    if (Date.now() - sentAt < RESEND_AFTER_MS) {
      event.preventDefault();
    } else {
      sentAt = Date.now();
    }
  });
  window.addEventListener("pagehide", function () {
    sentAt = 0;
  });

  var response = document.getElementById("response-form");
  if (response instanceof HTMLFormElement) {
    sentAt = Date.now();
    response.submit();
  }

  // The page's own refresh waits for the logout frames, and one of them may never load.
  var FRAME_PATIENCE_MS = 5000;
  var onward = document.querySelector("a[data-goes-on]");
  if (onward instanceof HTMLAnchorElement) {
    var target = onward.href;
    var timer = setTimeout(function () {
      location.replace(target);
    }, FRAME_PATIENCE_MS);
    window.addEventListener("beforeunload", function () {
      clearTimeout(timer);
    });
  }

  // Other tabs look at their session, since this page may have ended or replaced it.
  if (window.BroadcastChannel) {
    new BroadcastChannel("wardkey").postMessage("");
  }

  Array.prototype.forEach.call(document.getElementsByTagName("time"), localise);

  var password = document.getElementById("password");
  var toggle = document.getElementById("toggle-password");
  if (password instanceof HTMLInputElement && toggle) {
    offerToggle(password, toggle);
  }

  /**
   * @param {HTMLTimeElement} time
   * @returns {void}
   */
  function localise(time) {
    var language = document.documentElement.lang;
    // The browser's own region, where it has the page's language.
    var locale = navigator.language.indexOf(language) === 0 ? navigator.language : language;
    time.textContent = new Date(time.dateTime).toLocaleString(locale, { dateStyle: "medium", timeStyle: "short" });
  }

  /**
   * @param {HTMLInputElement} input
   * @param {HTMLElement} button
   * @returns {void}
   */
  function offerToggle(input, button) {
    /**
     * @param {boolean} shown
     * @returns {void}
     */
    function show(shown) {
      input.type = shown ? "text" : "password";
      button.textContent = button.getAttribute(shown ? "data-hide" : "data-show");
    }

    button.removeAttribute("hidden");
    button.addEventListener("click", function () {
      show(input.type === "password");
    });
    // A browser would keep what was sent from a text field among its suggestions.
    document.addEventListener("submit", function () {
      show(false);
    });
  }
})();
