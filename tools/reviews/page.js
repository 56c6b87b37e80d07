"use strict";

const game = JSON.parse(document.getElementById("data").textContent);
const moves = game.moves;
const graph = document.getElementById("graph");
const { width, height } = graph.viewBox.baseVal;
const COLOURS = { 1: "black", "-1": "white" };

// The page shows the game after so many moves. In the better line, `depth` of its moves replace the last one.
let number = 0;
let depth = 0;

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function capital(word) {
  return word[0].toUpperCase() + word.slice(1);
}

function betterLine() {
  return number ? moves[number - 1].better : [];
}

function drawBoard() {
  const layer = document.getElementById("stones");
  const circle = (point, style, r) => {
    if (point === null) return; // A pass is nowhere.
    const [cx, cy] = game.centres[point];
    add(layer, "circle", { class: style, cx, cy, r, "data-point": point });
  };
  const line = betterLine().slice(0, depth);
  const steps = depth ? [...moves.slice(0, number - 1), ...line] : moves.slice(0, number);
  const stones = [...game.start];
  for (const [point, colour] of steps.flatMap((step) => step.changes)) stones[point] = colour;
  layer.replaceChildren();
  stones.forEach((colour, point) => colour && circle(point, COLOURS[colour], 0.45));
  for (const [point, symbol] of (steps.at(-1) ?? game).symbols) {
    const [x, y] = game.centres[point];
    add(layer, "text", { class: "mark", x, y }, symbol);
  }
  for (const [point, order] of new Map(line.map((step, index) => [step.point, index + 1]))) {
    if (point === null || !stones[point]) continue;
    const [x, y] = game.centres[point];
    add(layer, "text", { class: `on-${COLOURS[stones[point]]}`, x, y }, order);
  }
  if (depth || !number) return;
  const move = moves[number - 1];
  if (move.isMistake) circle(move.point, "mistake", 0.45);
  else circle(move.point, "last", 0.14);
  if (move.better.length) circle(move.better[0].point, "better", 0.36);
}

function statusText() {
  if (!number) return `The start of the game, which has ${moves.length} moves.`;
  const move = moves[number - 1];
  const played = `${number}, ${capital(move.color)}'s ${move.name}`;
  if (!depth) return `Move ${played}: ${move.text}.`;
  const names = move.better.slice(0, depth).map((step) => step.name);
  return `In place of move ${played}: ${names.join(" ")}${depth < move.better.length ? " …" : ""}`;
}

function xOf(moveNumber) {
  return (moveNumber / Math.max(1, moves.length)) * width;
}

function drawGraph() {
  const top = game.isWinRate ? 50 : Math.ceil(Math.max(5, ...moves.map((move) => Math.abs(move.advantage))));
  const yOf = (advantage) => (height / 2) * (1 - (0.92 * advantage) / top);
  const corners = moves.map((move, index) => `${xOf(index + 1)},${yOf(move.advantage)}`);
  add(graph, "polygon", { class: "area", points: [`0,${yOf(0)}`, ...corners, `${width},${yOf(0)}`].join(" ") });
  add(graph, "line", { class: "axis", x1: 0, x2: width, y1: yOf(0), y2: yOf(0) });
  add(graph, "text", { x: 4, y: 14 }, game.isWinRate ? "100%" : `B+${top}`);
  add(graph, "text", { x: 4, y: height - 5 }, game.isWinRate ? "0%" : `W+${top}`);
  moves.forEach((move, index) => {
    if (move.isMistake) add(graph, "circle", { class: "mistake", cx: xOf(index + 1), cy: yOf(move.advantage), r: 4 });
  });
  add(graph, "line", { id: "cursor", class: "cursor", y1: 0, y2: height });
  graph.setAttribute("aria-label", game.graph);
  document.querySelector("figcaption").textContent = game.graph;
  graph.addEventListener("click", (event) => {
    const box = graph.getBoundingClientRect();
    show(Math.round(((event.clientX - box.left) / box.width) * moves.length));
  });
}

function listMistakes(colour) {
  const section = document.getElementById(colour);
  const worst = moves.filter((move) => move.isMistake && move.color === colour).sort((a, b) => b.lost - a.lost);
  add(section, "h2", {}, capital(colour) + (worst.length ? "'s worst moves" : " made no clear mistake"));
  const table = add(section, "table");
  for (const move of worst) {
    const moveNumber = moves.indexOf(move) + 1;
    const row = add(table, "tr", { "data-number": moveNumber });
    const better = `better: ${move.better.slice(0, 3).map((step) => step.name).join(" ")}`;
    for (const text of [`${moveNumber}. ${move.name}`, move.lostText, move.regret, better]) add(row, "td", {}, text);
    row.addEventListener("click", () => show(moveNumber));
  }
}

function show(newNumber, newDepth = 0) {
  number = Math.max(0, Math.min(moves.length, newNumber));
  depth = Math.min(newDepth, betterLine().length);
  drawBoard();
  document.getElementById("status").textContent = statusText();
  for (const end of ["x1", "x2"]) document.getElementById("cursor").setAttribute(end, xOf(number));
  for (const row of document.querySelectorAll("tr")) row.classList.toggle("current", +row.dataset.number === number);
}

const mistakes = moves.flatMap((move, index) => (move.isMistake ? [index + 1] : []));
const KEYS = {
  ArrowRight: () => (depth ? show(number, depth + 1) : show(number + 1)),
  ArrowLeft: () => (depth ? show(number, depth - 1) : show(number - 1)),
  Home: () => show(0),
  End: () => show(moves.length),
  n: () => show(mistakes.find((each) => each > number) ?? mistakes[0] ?? number),
  p: () => show(mistakes.findLast((each) => each < number) ?? mistakes.at(-1) ?? number),
  b: () => show(number, depth ? 0 : 1),
  Escape: () => show(number),
};

document.addEventListener("keydown", (event) => {
  const action = KEYS[event.key.length === 1 ? event.key.toLowerCase() : event.key];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
});
for (const button of document.querySelectorAll("button")) button.addEventListener("click", KEYS[button.dataset.key]);

document.title = game.title;
document.querySelector("h1").textContent = game.title + (game.result ? `, ${game.result}` : "");
if (moves.some((move) => move.regret)) document.getElementById("regret").textContent = game.regretExplained;
drawGraph();
listMistakes("black");
listMistakes("white");
show(0);
