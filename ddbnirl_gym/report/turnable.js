// Draws the scene of the canvas before this script. Dragging and the arrow keys turn it.
{
  const canvas = document.currentScript.previousElementSibling;
  const scene = JSON.parse(canvas.dataset.scene), pen = canvas.getContext("2d");
  let yaw = -0.9, pitch = 0.45;

  const project = ([x, y, z]) => {
    const across = x * Math.cos(yaw) - y * Math.sin(yaw), deep = x * Math.sin(yaw) + y * Math.cos(yaw);
    const up = z * Math.cos(pitch) + deep * Math.sin(pitch), scale = 0.46 * canvas.height;
    return [canvas.width / 2 + scale * across, canvas.height / 2 - scale * up];
  };
  const line = (points, colour, alpha) => {
    Object.assign(pen, { strokeStyle: colour, globalAlpha: alpha, lineWidth: 2 });
    pen.beginPath();
    points.forEach((point) => pen.lineTo(...project(point)));
    pen.stroke();
    pen.globalAlpha = 1;
  };
  const write = (text, point, colour, font) => {
    Object.assign(pen, { fillStyle: colour, font, textAlign: "center", textBaseline: "middle" });
    pen.fillText(text, ...project(point));
  };
  const draw = () => {
    pen.clearRect(0, 0, canvas.width, canvas.height);
    for (const { name, ends } of scene.axes) {
      line(ends, "#999", 1);
      write(name, ends[1], "#555", "24px sans-serif");
    }
    for (const { points, colour } of scene.lines) line(points, colour, 0.6);
    for (const { name, point, colour } of scene.subgoals) {
      pen.fillStyle = colour;
      pen.beginPath();
      pen.arc(...project(point), 18, 0, 2 * Math.PI);
      pen.fill();
      write(name, point, "white", "bold 22px sans-serif");
    }
  };
  const turn = (right, down) => {
    yaw += right;
    pitch = Math.max(-1.57, Math.min(1.57, pitch + down));
    draw();
  };

  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
  canvas.onpointermove = (event) => event.buttons && turn(event.movementX / 120, event.movementY / 120);
  canvas.onkeydown = (event) => {
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (way) event.preventDefault(), turn(way[0] / 10, way[1] / 10);
  };
  draw();
}
