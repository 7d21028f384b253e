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

  var password = document.getElementById("password");
  var toggle = document.getElementById("toggle-password");
  if (password instanceof HTMLInputElement && toggle) {
    offerToggle(password, toggle);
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
