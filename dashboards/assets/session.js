/* The session, in the browser: its CSRF token, logging out, and the way to the log-in page when it has ended. */
(() => {
  const send = window.fetch.bind(window);

  function csrfHeaders() {
    const config = JSON.parse(document.getElementById("_dash-config").textContent);
    const cookie = document.cookie.split("; ").find((one) => one.startsWith(`${config.csrf_token_name}=`));
    return cookie ? { [config.csrf_header_name]: cookie.split("=")[1] } : {};
  }

  let leaving = false;
  function logInAgain() {
    if (leaving) return;
    leaving = true;
    location.assign(`/login?${new URLSearchParams({ next: location.pathname + location.search })}`);
  }

  window.fetch = async (...request) => {
    const answer = await send(...request);
    if (answer.status !== 401) return answer;
    logInAgain();
    return new Promise(() => {}); // The page is being left, and Dash would only report an error.
  };

  document.addEventListener("click", async ({ target }) => {
    const button = target.closest(".log-out");
    if (!button) return;
    leaving = true;
    const answer = await send("/logout", { method: "POST", headers: csrfHeaders() }).catch(() => null);
    if (answer?.ok || answer?.status === 401) return location.assign("/login");
    leaving = false;
    button.textContent = "Still logged in. Try again";
  });

  // The Back button must not bring a page out of the browser's memory after a log-out.
  addEventListener("pageshow", ({ persisted }) => persisted && leaving && location.reload());

  window.loopwatchSession = { csrfHeaders, logInAgain };
})();
