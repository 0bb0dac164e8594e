// What the scripts of "Go live" share. Each adds its part to `live`; _ext/live.py has their order.
window.live = (() => {
  /** The address of the book's top folder. */
  const ROOT = new URL("../../", document.currentScript.src);

  /** A failure whose message is meant for the reader. Backticks mark commands. */
  class Failure extends Error {}
  /** The site has nowhere to get a kernel from, which is no fault. */
  class Unavailable extends Failure {}

  function make(tag, className, textContent = "") {
    return Object.assign(document.createElement(tag), { className, textContent });
  }

  function button(className, label, onclick) {
    return Object.assign(make("button", className, label), { type: "button", onclick });
  }

  const randomName = () => crypto.getRandomValues(new Uint32Array(2)).join("-");

  /** Settle as `promise` does, or fail as soon as `signal` is aborted. */
  function unlessAborted(promise, signal) {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      signal.addEventListener("abort", () => reject(signal.reason));
      promise.then(resolve, reject);
    });
  }

  /** Open the folds around a cell, and bring it into view. */
  function reveal(element) {
    element.querySelectorAll("details").forEach((fold) => (fold.open = true));
    element.closest(".toggle-hidden")?.querySelector(".admonition-title").click();
    element.scrollIntoView({ block: "center" });
  }

  return { ROOT, Failure, Unavailable, make, button, randomName, unlessAborted, reveal };
})();
