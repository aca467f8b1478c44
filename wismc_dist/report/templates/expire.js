function expire() {
  const notice = document.getElementById("expired");
  if (!notice?.hidden || Date.now() < Date.parse(notice.dataset.until)) return;
  notice.hidden = false;
  document.getElementById("banner").classList.add("bad");
  document.getElementById("state").className = "";
  document.getElementById("state").prepend("When it was written: ");
  for (const row of document.querySelectorAll("tr.fresh")) {
    row.className = "stale";
    row.querySelector(".status").textContent = "expired";
  }
}
expire();
setInterval(expire, 30000);
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((part) => (part.open = true)));
