// Moves a held thumb in Streamlit's place. Its slider restyles the whole page at every step, which
// takes as long as drawing a frame. So it hears only of a drag's first move, and of where it ended.

const setValue = Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set;
const NUMBER = /%(?:0?\.(\d+)f|[di])/;
let press = null; // where a pointer went down on a slider, until its first move
let held = null;

// Returns a function that words a value as this slider does, or null for a format not known here.
function wording(slider) {
  const name = Object.keys(slider).find((each) => each.startsWith("__reactFiber"));
  let fiber = slider[name];
  while (fiber && !fiber.memoizedProps?.element) fiber = fiber.return;
  const { options = [], format = "" } = fiber?.memoizedProps.element ?? {};
  if (options.length) return (at) => options[at].replaceAll(/\\([!-/:-@[-`{-~])|\u2060/g, "$1");
  if (format === "percent") return (at) => `${Number((100 * at).toFixed(2))}%`;
  if (!NUMBER.test(format)) return null;
  return (at) => format.replace(NUMBER, (_, places) => at.toFixed(places ?? 0)).replace("%%", "%");
}

// Takes over the thumb that a press has caught. Returns null to leave it to Streamlit.
function hold({ slider, pointerId, clientX }) {
  const thumb = slider.querySelector("[data-dragging]");
  const words = thumb && wording(slider);
  if (!words) return null;
  const [track, input] = [thumb.parentElement, thumb.querySelector("input")];
  const inputs = [...track.querySelectorAll("input")];
  const [low, high] = [Number(inputs[0].min), Number(inputs.at(-1).max)];
  const [first, width] = [input.valueAsNumber, track.getBoundingClientRect().width];
  const share = (at) => (at - low) / (high - low);
  const snapped = input.cloneNode(); // keeps to the steps, and to its side of the other thumb
  const fill = track.firstElementChild;
  const gradient = getComputedStyle(fill).backgroundImage;
  const own = thumb.querySelector("[data-testid=stSliderThumbValue]");
  const label = Object.assign(own.cloneNode(false), { style: "" });
  label.classList.add("live-copy");
  label.append("");
  own.before(label);
  thumb.setPointerCapture(pointerId);

  // Streamlit puts back its own value whenever it redraws the slider.
  function speak() {
    const [now, text] = [snapped.value, words(snapped.valueAsNumber)];
    if (input.value !== now) setValue.call(input, now);
    if (input.getAttribute("aria-valuetext") !== text) input.setAttribute("aria-valuetext", text);
  }

  function draw() {
    speak();
    input.setAttribute("aria-valuetext", words(snapped.valueAsNumber)); // `drag.js` watches for this
    const at = share(snapped.valueAsNumber);
    const [from, to] = [0, ...inputs.map((each) => share(each.valueAsNumber))].slice(-2);
    const stops = [from, from, to, to];
    fill.style.backgroundImage = gradient.replaceAll(/[\d.e-]+%/g, () => `${100 * stops.shift()}%`);
    thumb.style.setProperty("--held-at", `${100 * at}%`);
    label.style.translate = `${50 - 100 * at}%`; // so that it stays over the track
    label.firstChild.data = words(snapped.valueAsNumber);
  }

  const redrawn = new MutationObserver(speak);
  redrawn.observe(input, { attributeFilter: ["aria-valuetext"] });
  draw();
  thumb.toggleAttribute("data-held", true);
  return {
    pointerId,
    move(x) {
      const before = snapped.value;
      snapped.value = first + ((x - clientX) / width) * (high - low);
      if (snapped.value !== before) draw();
    },
    letGo() {
      redrawn.disconnect();
      input.value = ""; // React ignores the event unless the value differs from the last that it saw set
      setValue.call(input, snapped.value);
      input.dispatchEvent(new Event("input", { bubbles: true }));
      label.remove();
      fill.style.backgroundImage = "";
      thumb.removeAttribute("data-held");
    },
  };
}

const LISTENERS = {
  pointerdown({ target, pointerId, clientX }) {
    const slider = target.closest?.(".stSlider");
    if (!held) press = slider && { slider, pointerId, clientX };
  },
  pointermove(event) {
    if (held?.pointerId === event.pointerId) event.stopPropagation();
    else if (press?.pointerId === event.pointerId) [held, press] = [hold(press), null];
    else return;
    held?.move(event.clientX);
  },
  pointerup: end,
  pointercancel: end,
};

function end({ pointerId }) {
  press = null;
  if (held?.pointerId !== pointerId) return;
  held.letGo();
  held = null;
}

for (const [type, listener] of Object.entries(LISTENERS)) addEventListener(type, listener, true);

export default function () {}
