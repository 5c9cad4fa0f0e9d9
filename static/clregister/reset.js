// A reset link carries its code after the #, which no server sees. Move it to the form, and out of the address bar.
(() => {
  function take() {
    if (!location.hash || location.hash === "#content") return;
    const field = document.querySelector("[name=code]");
    field.value = location.hash.slice(1);
    field.closest(".entry").hidden = true;
    history.replaceState(null, "", location.pathname);
    document.querySelector("[name=new_password1]").focus();
  }
  addEventListener("hashchange", take);
  take();
})();
