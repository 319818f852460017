"use strict";

// The buttons are listed so that none of Plotly's offers to send the plot anywhere.
const buttons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];

function draw(figure) {
  if (figure.classList.contains("drawn")) return;
  figure.classList.add("drawn");
  const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
  Plotly.newPlot(figure.querySelector(".plot"), data, layout, {
    displaylogo: false,
    modeBarButtons: layout.xaxis.fixedrange ? [["toImage"]] : buttons,
    toImageButtonOptions: { filename: figure.dataset.name, scale: 2 },
  });
}

const shown = () => [...document.querySelectorAll("figure:not(.drawn)")].filter((figure) => !figure.closest("details:not([open])"));

// Folded plots wait until they are opened, and then come one at a time, so that the page stays usable.
async function drawShown() {
  for (const figure of shown()) {
    draw(figure);
    await new Promise((resume) => setTimeout(resume));
  }
}

document.addEventListener("toggle", drawShown, true);
document.querySelector(".unfold button")?.addEventListener("click", () => {
  for (const part of document.querySelectorAll(".part")) part.open = true;
});
addEventListener("beforeprint", () => shown().forEach(draw));
shown().forEach(draw);
