// Shows the frames that each player carries. Nothing is computed here, and nothing is fetched.
"use strict";

addEventListener("DOMContentLoaded", () => {
  const PLAY_MILLISECONDS = 600;
  const players = [...document.querySelectorAll(".player")].map(start);

  function start(element) {
    const sliders = [...element.querySelectorAll("input[type=range]")];
    const playButton = element.querySelector("[data-do=play]");
    let data = null;
    let timer = null;

    function show() {
      data ??= JSON.parse(element.querySelector("script").textContent);
      element.classList.remove("hides-working", "hides-explanation", "hides-ahead");
      const frame = data.frames[sliders.reduce((at, slider) => at * (+slider.max + 1) + +slider.value, 0)];
      for (const part of element.querySelectorAll("[data-part]")) {
        // A part only grows, so that the page does not jump under the pointer.
        if (part.dataset.part !== "place") part.style.minHeight = `${part.offsetHeight}px`;
        part.innerHTML = frame[part.dataset.part].map((piece) => data.pieces[piece]).join("");
      }
      element.querySelectorAll(".setting").forEach((label, i) => {
        label.textContent = data.labels[i][sliders[i].value];
        sliders[i].setAttribute("aria-valuetext", label.textContent);
      });
    }

    function move(by) {
      const before = sliders[0].value;
      sliders[0].value = +before + by;
      show();
      return sliders[0].value !== before;
    }

    function pause() {
      clearInterval(timer);
      timer = null;
      if (playButton) playButton.textContent = "Play";
    }

    function play() {
      if (timer) return pause();
      if (sliders[0].value === sliders[0].max) move(-sliders[0].max);
      timer = setInterval(() => move(1) || pause(), PLAY_MILLISECONDS);
      playButton.textContent = "Pause";
    }

    function press(event) {
      const by = { ArrowRight: 1, ArrowLeft: -1, Home: -sliders[0].max, End: +sliders[0].max }[event.key];
      if (event.altKey || event.ctrlKey || event.metaKey || event.target.matches("input")) return;
      if (by !== undefined) {
        pause();
        move(by);
      } else if (event.key === " " && playButton && event.target === element) {
        play();
      } else {
        return;
      }
      event.preventDefault();
    }

    element.addEventListener("input", () => (pause(), show()));
    element.addEventListener("keydown", press);
    element.addEventListener("click", (event) => {
      const action = event.target.dataset.do;
      if (action === "play") play();
      else if (action) pause(), move(action === "next" ? 1 : -1);
    });
    addEventListener("resize", () => {
      if (!window.frameElement) element.querySelectorAll("[data-part]").forEach((part) => (part.style.minHeight = ""));
    });
    return { element, press };
  }

  // With no player chosen, the arrow keys go to the one in view, or to the only one.
  addEventListener("keydown", (event) => {
    if (event.target.closest(".player, input") || !["ArrowLeft", "ArrowRight"].includes(event.key)) return;
    const seen = ({ element }) => {
      const box = element.getBoundingClientRect();
      return Math.min(box.bottom, innerHeight) - Math.max(box.top, 0);
    };
    const nearest = players.reduce((best, player) => (seen(player) > seen(best) ? player : best), players[0]);
    if (nearest && (seen(nearest) > 0 || players.length === 1)) nearest.press(event);
  });

  // In a notebook, the frame takes the height of what it holds.
  if (window.frameElement) {
    const fit = () => (window.frameElement.style.height = `${document.body.offsetHeight + 4}px`);
    new ResizeObserver(() => requestAnimationFrame(fit)).observe(document.body);
  }
});
