// Ticks off the rules of a new password while it is typed. The server checks them again.
(function () {
  "use strict";

  var input = document.getElementById("password");
  var list = document.getElementById("password-hint");
  if (input instanceof HTMLInputElement && list && "normalize" in String.prototype) {
    watch(input, list);
  }

  /**
   * @param {HTMLInputElement} field
   * @param {HTMLElement} rules
   * @returns {void}
   */
  function watch(field, rules) {
    rules.querySelectorAll("[data-rule]").forEach(function (rule) {
      // A screen reader gets in words what the tick shows.
      var spoken = rule.appendChild(document.createElement("span"));
      spoken.className = "unseen";
      rule.setAttribute("aria-live", "polite");
      rule.setAttribute("aria-atomic", "true");
      field.addEventListener("input", function () {
        var met = meets(rule, Array.from(field.value.normalize("NFKC")));
        if (met !== rule.classList.contains("met")) {
          rule.classList.toggle("met", met);
          spoken.textContent = met ? " " + rules.getAttribute("data-met") : "";
        }
      });
    });
  }

  /**
   * @param {Element} rule
   * @param {string[]} characters
   * @returns {boolean}
   */
  function meets(rule, characters) {
    var least = Number(rule.getAttribute("data-least"));
    var classes = characters.map(classOf).filter(function (name, index, all) {
      return all.indexOf(name) === index;
    });
    var name = rule.getAttribute("data-rule") || "";
    if (name === "length") {
      return characters.length >= least && characters.length <= Number(rule.getAttribute("data-most"));
    }
    return name === "classes" ? classes.length >= least : classes.indexOf(name) >= 0;
  }

  /**
   * As `class_of` on the server.
   * @param {string} character
   * @returns {string}
   */
  function classOf(character) {
    /** @type {(property: string) => boolean} */
    var has = function (property) {
      return new RegExp("\\p{" + property + "}", "u").test(character);
    };
    return has("Uppercase") ? "upper" : has("Lowercase") ? "lower" : has("N") ? "digit" : "symbol";
  }
})();
