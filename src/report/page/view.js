// The deformed part, in an orthographic view that can be turned.

class View {
  static WIDTH = 1120;
  static HEIGHT = 520;

  constructor(canvas, body) {
    Object.assign(this, sheetOf(body), { canvas, body, yaw: -0.55, pitch: 0.4, zoom: 1 });
    const spans = [0, 1, 2].map((axis) => span(column(this.points, axis)));
    this.centre = spans.map(([low, high]) => (low + high) / 2);
    this.size = Math.hypot(...spans.map(([low, high]) => high - low));

    canvas.onpointerdown = (event) => {
      this.grip = event;
      if (event.isTrusted) canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      if (!this.grip) return;
      this.turn(event.clientX - this.grip.clientX, event.clientY - this.grip.clientY);
      this.grip = event;
    };
    canvas.onpointerup = canvas.onpointercancel = () => {
      this.grip = null;
      this.draw();
    };
    canvas.onkeydown = (event) => {
      const turn = { ArrowLeft: [-15, 0], ArrowRight: [15, 0], ArrowUp: [0, -15], ArrowDown: [0, 15] }[event.key];
      const zoom = { "+": 1.25, "=": 1.25, "-": 0.8 }[event.key];
      if (event.ctrlKey || event.metaKey || !(turn || zoom)) return;
      event.preventDefault();
      this.zoom *= zoom ?? 1;
      this.turn(...(turn ?? [0, 0]));
    };
  }

  // Returns the magnification. At `exaggeration` 1 the largest displacement is plain to see.
  show(loadCase, field, label, exaggeration) {
    const fields = this.body.cases[loadCase];
    const displacement = reals(fields.displacement);
    const lengths = column(displacement, 0).map((_, i) => Math.hypot(...displacement.subarray(3 * i, 3 * i + 3)));
    const largest = span(lengths)[1];
    const factor = Number((exaggeration * (largest ? Math.max(1, (0.05 * this.size) / largest) : 1)).toPrecision(2));
    this.deformed = this.points.map((x, i) => x - this.centre[i % 3] + factor * displacement[i]);
    this.values = field === "length" ? lengths : reals(fields[field]);
    this.axis = { label, range: [0, span(this.values)[1] || 1] };
    this.draw();
    return factor;
  }

  turn(right, down) {
    this.yaw += 0.01 * right;
    this.pitch = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, this.pitch + 0.01 * down));
    this.draw();
  }

  // Right, down and towards the reader, with z upright.
  project(x, y, z) {
    const [right, away] = [x * Math.cos(this.yaw) - y * Math.sin(this.yaw), x * Math.sin(this.yaw) + y * Math.cos(this.yaw)];
    const [cos, sin] = [Math.cos(this.pitch), Math.sin(this.pitch)];
    return [right, -z * cos - away * sin, z * sin - away * cos];
  }

  draw() {
    // Half the resolution while the part is dragged, so that it follows the pointer.
    const density = this.grip ? DENSITY / 2 : DENSITY;
    const [width, height] = [View.WIDTH * density, View.HEIGHT * density];
    const scale = (1.1 * this.zoom * height) / this.size;
    const screen = new Float32Array(this.deformed.length);
    for (let i = 0; i < screen.length; i += 3) {
      const [x, y, z] = this.project(this.deformed[i], this.deformed[i + 1], this.deformed[i + 2]);
      screen.set([width / 2 + scale * x, height / 2 + scale * y, scale * z], i);
    }
    const raster = rasterize(width, height, screen, this.triangles, this.values, true);
    const layer = Object.assign(document.createElement("canvas"), { width, height });
    layer.getContext("2d").putImageData(paint(raster, colourScale(this.axis.range), this.light(screen)), 0, 0);

    const context = pen(this.canvas, View.WIDTH, View.HEIGHT);
    context.drawImage(layer, 0, 0, View.WIDTH, View.HEIGHT);
    colourBar(context, View.WIDTH - 96, 110, View.HEIGHT - 220, this.axis);
    [..."xyz"].forEach((name, axis) => {
      const [x, y] = this.project(...[0, 1, 2].map((k) => Number(k === axis)));
      const along = (length) => [64 + length * x, View.HEIGHT - 60 + length * y];
      stroke(context, [along(0), along(34)], INK, 1.5);
      write(context, name, ...along(44));
    });
  }

  // The brightness of each triangle, under a lamp above the reader's left shoulder.
  light(screen) {
    const light = new Float32Array(this.triangles.length / 3);
    for (let t = 0; t < light.length; t++) {
      const edge = (corner, k) => screen[3 * this.triangles[3 * t + corner] + k] - screen[3 * this.triangles[3 * t] + k];
      const normal = (j, k) => edge(1, j) * edge(2, k) - edge(1, k) * edge(2, j);
      const [x, y, z] = [normal(1, 2), normal(2, 0), normal(0, 1)];
      light[t] = 0.66 + (0.42 * Math.abs(-0.2 * x - 0.64 * y + 0.74 * z)) / Math.hypot(x, y, z);
    }
    return light;
  }
}
