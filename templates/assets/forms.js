// Conveniences only: every page works without this script. It is ES5, which scripted browsers run too.
(function () {
  "use strict";

  var response = document.getElementById("response-form");
  if (response instanceof HTMLFormElement) {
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
