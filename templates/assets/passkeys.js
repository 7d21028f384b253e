// Runs a WebAuthn ceremony with the options on the page's passkey button, and posts the result.
(function () {
  "use strict";

  var found = document.getElementById("passkey");
  if (!(found instanceof HTMLButtonElement) || !window.PublicKeyCredential) {
    return;
  }
  var button = found;
  var autofill = new AbortController();
  var isLoginPage = !button.getAttribute("data-options");

  if (!isLoginPage) {
    offer();
  } else {
    // Before any click, since Safari lets a ceremony begin only straight from one.
    fetch(button.formAction)
      .then(function (response) {
        return response.json();
      })
      .then(function (challenge) {
        button.setAttribute("data-options", challenge.options);
        setValue("passkey-state", challenge.state);
        offer();
        offerInAutofill();
      })
      .catch(keepQuiet);
  }

  /** @returns {void} */
  function offer() {
    button.hidden = false;
    setHidden("passkey-unsupported", true);
    button.addEventListener("click", function (event) {
      event.preventDefault();
      // A browser runs one ceremony at a time.
      autofill.abort();
      setHidden("passkey-error", true);
      var request = { publicKey: options() };
      var creates = button.getAttribute("data-ceremony") === "create";
      (creates ? navigator.credentials.create(request) : navigator.credentials.get(request)).then(post, function () {
        setHidden("passkey-error", false);
        if (isLoginPage) {
          offerInAutofill();
        }
      });
    });
  }

  /** @returns {void} */
  function offerInAutofill() {
    var signal = (autofill = new AbortController()).signal;
    if (!PublicKeyCredential.isConditionalMediationAvailable) {
      return;
    }
    PublicKeyCredential.isConditionalMediationAvailable()
      .then(function (available) {
        return available ? navigator.credentials.get({ publicKey: options(), mediation: "conditional", signal: signal }) : null;
      })
      .then(post)
      .catch(keepQuiet);
  }

  /**
   * Nobody has asked for a passkey, so a failure needs no message.
   * @returns {void}
   */
  function keepQuiet() {}

  /** @returns {PublicKeyCredentialCreationOptions & PublicKeyCredentialRequestOptions} */
  function options() {
    var parsed = JSON.parse(button.getAttribute("data-options") || "{}");
    parsed.challenge = decode(parsed.challenge);
    /** @type {{ id: any }[]} */
    var named = [].concat(parsed.user || [], parsed.allowCredentials || [], parsed.excludeCredentials || []);
    named.forEach(function (item) {
      item.id = decode(item.id);
    });
    return parsed;
  }

  /**
   * @param {Credential | null} credential
   * @returns {void}
   */
  function post(credential) {
    var form = button.form;
    if (!credential || !form) {
      return;
    }
    // Password managers return objects of their own, without `toJSON` or the browser's classes.
    var given = /** @type {any} */ (credential).response;
    /** @type {Record<string, unknown>} */
    var response = { transports: given.getTransports ? given.getTransports() : undefined };
    ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"].forEach(function (name) {
      response[name] = given[name] ? encode(given[name]) : null;
    });
    setValue("credential", JSON.stringify({ id: credential.id, rawId: credential.id, type: credential.type, response: response }));
    form.action = button.formAction;
    form.submit();
  }

  /**
   * @param {string} id
   * @param {string} value
   * @returns {void}
   */
  function setValue(id, value) {
    var field = document.getElementById(id);
    if (field instanceof HTMLInputElement) {
      field.value = value;
    }
  }

  /**
   * @param {string} id
   * @param {boolean} hidden
   * @returns {void}
   */
  function setHidden(id, hidden) {
    var element = document.getElementById(id);
    if (element) {
      element.hidden = hidden;
    }
  }

  /**
   * @param {string} text
   * @returns {Uint8Array}
   */
  function decode(text) {
    return Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), function (character) {
      return character.charCodeAt(0);
    });
  }

  /**
   * @param {ArrayBuffer} buffer
   * @returns {string}
   */
  function encode(buffer) {
    var bytes = String.fromCharCode.apply(null, Array.from(new Uint8Array(buffer)));
    return btoa(bytes).replace(/\+/g, "-").replace(/\//g, "_").replace(/=/g, "");
  }
})();
