// What a lecturer needs of sliders and scenes: they move alike on the screen and in the speaker's
// window, and they leave the keys that turn slides alone.

(() => {
  const SLIDER = "input[type=range]";
  const SLIDE = ".slides > section";

  function keepKeysForSlides() {
    const turning = ["ArrowLeft", "ArrowRight", "PageUp", "PageDown", " "];
    // Whoever comes to a slider with Tab needs some keys to move it.
    const stepping = ["ArrowUp", "ArrowDown"];
    let cameByTab = true;
    const onPointer = ({ target }) => {
      cameByTab = false;
      if (target.matches(SLIDER)) target.dataset.preventSwipe = "";
    };
    const onKey = (event) => {
      cameByTab ||= event.key === "Tab";
      const turns = turning.includes(event.key) || (stepping.includes(event.key) && !cameByTab);
      if (turns && event.target.matches(SLIDER)) {
        event.preventDefault();
        event.target.blur(); // reveal.js ignores keys while an input has the focus
      }
    };
    window.addEventListener("pointerdown", onPointer, { capture: true });
    window.addEventListener("keydown", onKey, { capture: true });
  }

  // The notes are copied to a window without MathJax's styles, which hide the screen reader's copy.
  function hideSpokenFormulas() {
    for (const copy of document.querySelectorAll("aside.notes mjx-assistive-mml")) {
      copy.style.cssText = "position: absolute; width: 1px; height: 1px; clip-path: inset(50%)";
      copy.style.overflow = "hidden";
    }
  }

  // For each event: the elements that send it, what it says, and how a twin takes that over.
  const RELAYED = {
    input: {
      selector: SLIDER,
      read: (slider) => slider.value,
      follow(slider, value) {
        slider.value = value;
        slider.dispatchEvent(new Event("input", { bubbles: true }));
      },
    },
    "scene-change": {
      selector: "kf-scene",
      read: (_, event) => event.detail,
      follow: (scene, detail) => scene.follow?.(detail),
    },
  };

  function relayToTwins() {
    // The speaker's window shows the deck in frames. The screen's name, which outlasts a reload,
    // keeps two tabs with the same deck apart.
    const inSpeakerWindow = new URLSearchParams(location.search).has("receiver");
    const screen = (inSpeakerWindow && parent.opener) || window;
    screen.name ||= `lecture-${Math.random()}`;
    const channel = new BroadcastChannel(`${screen.name} ${location.pathname}`);
    const slides = [...document.querySelectorAll(SLIDE)];
    const latest = new Map();
    let following = false;

    function remember(change) {
      const key = [change.type, change.slide, change.index].join();
      latest.delete(key); // so that changes are replayed in their order
      latest.set(key, change);
    }

    for (const [type, { selector, read }] of Object.entries(RELAYED)) {
      document.addEventListener(type, (event) => {
        const sender = event.target.closest?.(selector);
        const slide = slides.indexOf(sender?.closest(SLIDE));
        if (following || slide < 0) return;
        const index = [...slides[slide].querySelectorAll(selector)].indexOf(sender);
        const change = { type, slide, index, state: read(sender, event) };
        remember(change);
        channel.postMessage(change);
      });
    }

    channel.onmessage = ({ data: change }) => {
      if (change === "joined") {
        if (!inSpeakerWindow) for (const each of latest.values()) channel.postMessage(each);
        return;
      }
      const { selector, follow } = RELAYED[change.type];
      const twin = slides[change.slide]?.querySelectorAll(selector)[change.index];
      remember(change);
      following = true;
      try {
        if (twin) follow(twin, change.state);
      } finally {
        following = false;
      }
    };
    if (inSpeakerWindow) channel.postMessage("joined");
  }

  if (document.documentElement.matches(".pages")) return;
  keepKeysForSlides();
  window.deckReady = window.deckReady.then(() => {
    hideSpokenFormulas();
    relayToTwins();
  });
})();
