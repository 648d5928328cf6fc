/* The Commission page: passes on button presses, and keeps refusals and the keyboard's place in view. */
(() => {
  const BUSY_MS = 5000;
  let run = null;
  let pressed = null;
  const seen = new WeakSet();

  function markRefusals(page) {
    let first = null;
    for (const error of page.querySelectorAll(".field > .field-error")) {
      const input = error.parentElement.querySelector("input");
      const wrong = Boolean(error.textContent);
      if (!input || wrong === (input.getAttribute("aria-invalid") === "true")) continue;
      input.setAttribute("aria-invalid", wrong);
      input.setAttribute("aria-describedby", error.id);
      if (wrong) first ??= input;
    }
    first?.closest("details")?.setAttribute("open", "");
    first?.focus();
  }

  document.addEventListener("click", ({ target, detail }) => {
    const byKeyboard = detail === 0;
    const button = target.closest(".commission [data-action]");
    pressed = byKeyboard && button?.closest(".next") ? button : null;
    if (!button || button.hasAttribute("aria-busy")) return;
    button.setAttribute("aria-busy", "true");
    setTimeout(() => button.removeAttribute("aria-busy"), BUSY_MS);
    dash_clientside.set_props("commission-pressed", { title: `${button.dataset.action} ${Date.now()}` });
  });

  new MutationObserver(() => {
    const page = document.querySelector(".commission");
    if (!page) return;
    // Each view starts with what to do next, however it was reached.
    if (page.dataset.run !== run) scrollTo(0, 0);
    run = page.dataset.run;
    markRefusals(page);
    const saved = page.querySelector(".outcome .tone-ok");
    if (saved && !seen.has(saved)) {
      seen.add(saved);
      if (!document.activeElement.matches("input")) saved.closest(".outcome").scrollIntoView({ block: "nearest" });
    }
    // Not the next button: a second press would record work that was not done.
    if (pressed && !pressed.isConnected) {
      pressed = null;
      const card = page.querySelector(".next");
      card?.setAttribute("tabindex", "-1");
      card?.focus();
    }
  }).observe(document.documentElement, { childList: true, characterData: true, subtree: true });
})();
