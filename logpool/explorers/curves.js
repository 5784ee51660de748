// explore_curves: look up the frame that Python drew for these slider positions.

function start(root, { labels, slots }, move) {
  const sliders = [...root.querySelectorAll("input")];
  for (const slider of sliders) {
    slider.addEventListener("input", () => move(sliders.map((s) => s.valueAsNumber)));
  }
  return (position) => {
    position.forEach((at, i) => setSlider(sliders[i], at, labels[i][at]));
    const index = position.reduce((sum, at, i) => sum * labels[i].length + at, 0);
    const frame = {};
    for (const [slot, contents] of Object.entries(slots)) {
      // A number points to an earlier frame with the same content.
      const content = contents[index];
      frame[slot] = typeof content === "number" ? contents[content] : content;
    }
    return frame;
  };
}
