// Moves a page's progress bar, and shows the outcome once there is one. Without it, a link does that.
(function () {
  "use strict";

  var EVERY_MS = 1000;

  var bar = document.getElementById("progress");
  if (bar) setTimeout(look, EVERY_MS / 2);

  /** @returns {void} */
  function look() {
    fetch(location.href).then(function (response) {
      return response.text();
    }).then(function (html) {
      var next = new DOMParser().parseFromString(html, "text/html").getElementById("progress");
      if (!next || !bar) return location.reload();
      bar.replaceWith(next);
      bar = next;
      setTimeout(look, EVERY_MS);
    }, function () {
      setTimeout(look, 5 * EVERY_MS);
    });
  }
})();
