// Shows the branding form's values on a small sign-in page while they are typed.
(function () {
  "use strict";

  // As the server has it.
  var CONTRAST = 5;

  var form = document.getElementById("branding-form");
  var preview = document.getElementById("brand-preview");
  if (form && preview) follow(form, preview);

  /**
   * @param {HTMLElement} fields
   * @param {HTMLElement} page
   * @returns {void}
   */
  function follow(fields, page) {
    fields.querySelectorAll("input[id]").forEach(function (input) {
      if (!(input instanceof HTMLInputElement)) return;
      var name = input.id.replace(/^f-(branding-)?/, "");
      var shown = document.getElementById("preview-" + name);
      var first = (shown && shown.textContent) || "";
      var show = function () {
        var colour = channels(input.value);
        if (name === "accent_color") {
          page.style.setProperty("--accent", colour ? "rgb(" + readable(colour).join(" ") + ")" : "");
          page.style.setProperty("--on-accent", colour ? "#fff" : "");
        } else if (name === "background_color") {
          page.style.background = colour ? "rgb(" + colour.join(" ") + ")" : "";
        } else if (shown instanceof HTMLImageElement) {
          if (input.files && input.files[0]) {
            shown.src = URL.createObjectURL(input.files[0]);
            shown.hidden = false;
          }
        } else if (shown) {
          shown.textContent = input.value || first;
        }
      };
      input.addEventListener("input", show);
      show();
      if (/_color$/.test(name)) offerPicker(input, page.getAttribute("data-pick") || "", show);
    });
  }

  /**
   * @param {HTMLInputElement} input
   * @param {string} label
   * @param {() => void} changed
   * @returns {void}
   */
  function offerPicker(input, label, changed) {
    var picker = document.createElement("input");
    picker.type = "color";
    picker.value = /^#[0-9a-f]{6}$/i.test(input.value) ? input.value : input.placeholder;
    picker.setAttribute("aria-label", label);
    picker.addEventListener("input", function () {
      input.value = picker.value;
      changed();
    });
    input.after(picker);
  }

  /**
   * @param {string} text
   * @returns {number[] | null}
   */
  function channels(text) {
    var parts = /^#(..)(..)(..)$/.exec(text.trim().replace(/^#(.)(.)(.)$/, "#$1$1$2$2$3$3"));
    var values = parts ? parts.slice(1).map(function (part) { return Number("0x" + part); }) : [NaN];
    return values.some(isNaN) ? null : values;
  }

  /**
   * Darkens a colour until white text on it can be read.
   * @param {number[]} colour
   * @returns {number[]}
   */
  function readable(colour) {
    var linear = colour.map(function (byte) {
      var value = byte / 255;
      return value <= 0.04045 ? value / 12.92 : Math.pow((value + 0.055) / 1.055, 2.4);
    });
    var luminance = 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2];
    if (1.05 / (luminance + 0.05) >= CONTRAST) return colour;
    return readable(colour.map(function (byte) { return Math.floor(byte * 0.97); }));
  }
})();
