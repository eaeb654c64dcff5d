// Draws on the canvas over the map. A place is anything with `lat` and `lon`; offsets are metres [east, north].

export const towards = (deg, metres) => [metres * Math.sin((deg * Math.PI) / 180), metres * Math.cos((deg * Math.PI) / 180)];

export class Pen {
  constructor(map, canvas) {
    const { x, y } = map.getSize();
    Object.assign(canvas, { width: x * devicePixelRatio, height: y * devicePixelRatio });
    Object.assign(this, { map, width: x, height: y, ink: canvas.getContext("2d"), labels: [], centre: map.getCenter() });
    this.corner = map.project(this.centre).subtract([x / 2, y / 2]);
    this.pixelsPerM = (256 * 2 ** map.getZoom()) / (40075017 * Math.cos((this.centre.lat * Math.PI) / 180));
    this.ink.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(this.ink, { lineJoin: "round", lineCap: "round", font: "bold 15px sans-serif", textBaseline: "middle" });
  }

  at({ lat, lon }) {
    const near = lon + 360 * Math.round((this.centre.lng - lon) / 360);
    const { x, y } = this.map.project([lat, near]).subtract(this.corner);
    return [x, y];
  }

  around(place, offsets, scale = this.pixelsPerM) {
    const [x, y] = this.at(place);
    return offsets.map(([east, north]) => [x + east * scale, y - north * scale]);
  }

  sees([x, y], margin = 0) {
    return x > -margin && y > -margin && x < this.width + margin && y < this.height + margin;
  }

  lines(pieces, style) {
    this.ink.beginPath();
    for (const points of pieces) {
      points.forEach(([x, y], i) => (i ? this.ink.lineTo(x, y) : this.ink.moveTo(x, y)));
      if (style.fill) this.ink.closePath();
    }
    this.#finish(style);
  }

  circle([x, y], radius, style) {
    this.ink.beginPath();
    this.ink.arc(x, y, radius, 0, 2 * Math.PI);
    this.#finish(style);
  }

  label([x, y], text, colour = "#000") {
    this.labels.push({ x, y, text, colour, width: this.ink.measureText(text).width });
  }

  // Labels go over all shapes. Of two that collide, that of the upper layer stays.
  printLabels() {
    const printed = [];
    this.ink.setLineDash([]);
    for (const label of this.labels.reverse()) {
      const { x, y, text, colour, width } = label;
      if (printed.some((other) => x < other.x + other.width && other.x < x + width && Math.abs(y - other.y) < 17)) continue;
      printed.push(label);
      Object.assign(this.ink, { strokeStyle: "#fff", lineWidth: 5, fillStyle: colour });
      this.ink.strokeText(text, x, y);
      this.ink.fillText(text, x, y);
    }
  }

  #finish({ stroke = "#000", width = 2, dash = [], fill }) {
    Object.assign(this.ink, { strokeStyle: stroke, lineWidth: width, fillStyle: fill ?? "#fff" });
    this.ink.setLineDash(dash);
    if (fill) this.ink.fill();
    this.ink.stroke();
  }
}
