/* Opens and closes the phone's menu and the account menu. */
(() => {
  const setMenu = (open) => document.querySelector(".menu-switch")?.setAttribute("aria-expanded", open);
  const closeAccount = () => document.querySelector(".account")?.removeAttribute("open");

  document.addEventListener("click", ({ target }) => {
    const menuSwitch = target.closest(".menu-switch");
    if (!target.closest(".theme-switch")) setMenu(menuSwitch?.getAttribute("aria-expanded") === "false");
    // The menu's links stand before its button, so the keyboard is taken to them.
    if (menuSwitch?.getAttribute("aria-expanded") === "true") document.querySelector("#navigation a")?.focus();
    if (!target.closest(".account")) closeAccount();
  });

  document.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    document.querySelector('.menu-switch[aria-expanded="true"], .account[open] > summary')?.focus();
    setMenu(false);
    closeAccount();
  });
})();
