import { signal } from "@preact/signals";
import type { Palette } from "../theme";

export type Pen = CanvasRenderingContext2D;
export interface Size {
  width: number;
  height: number;
}

/** What a panel's buttons can ask of its view. */
export interface View {
  zoom(factor: number): void;
  fit(): void;
  dispose(): void;
}

export function watchSize(element: HTMLElement) {
  const measure = (): Size => ({ width: element.clientWidth, height: element.clientHeight });
  const size = signal(measure());
  const observer = new ResizeObserver(() => {
    const { width, height } = measure();
    if (width !== size.value.width || height !== size.value.height) size.value = { width, height };
  });
  observer.observe(element);
  return { size, stop: () => observer.disconnect() };
}

export function addCanvas(parent: HTMLElement): HTMLCanvasElement {
  return parent.appendChild(document.createElement("canvas"));
}

/** A blank canvas of this size, on which one unit is one CSS pixel. */
export function blank(canvas: HTMLCanvasElement, { width, height }: Size, colours: Palette): Pen {
  const [across, down] = [width, height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) {
    Object.assign(canvas, { width: across, height: down });
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  }
  const pen = canvas.getContext("2d") as Pen;
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = `11px ${colours.font}`;
  pen.textBaseline = "middle";
  pen.textAlign = "left";
  pen.lineJoin = "round";
  return pen;
}

/** Strokes whatever `trace` adds to a new path. */
export function stroke(pen: Pen, colour: string, width: number, trace: () => void, dash = [0]) {
  pen.beginPath();
  trace();
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.setLineDash(dash);
  pen.stroke();
  pen.setLineDash([]);
}

export function line(pen: Pen, x1: number, y1: number, x2: number, y2: number) {
  pen.moveTo(x1, y1);
  pen.lineTo(x2, y2);
}

/** Text with a rim, so that it can be read over lines. */
export function label(pen: Pen, text: string, x: number, y: number, colour: string, rim: string) {
  pen.strokeStyle = rim;
  pen.lineWidth = 3.5;
  pen.strokeText(text, x, y);
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

/** `front` is the share of the kept letters that precede the gap. Empty if too few would be left. */
export function shorten(pen: Pen, text: string, room: number, front = 0.5): string {
  const full = pen.measureText(text).width;
  if (full <= room) return text;
  const letters = [...text];
  for (let kept = Math.floor((letters.length * room) / full) - 1; kept >= 3; kept--) {
    const head = Math.floor(kept * front);
    const short = `${letters
      .slice(0, head)
      .join("")
      .replace(/[. ]+$/, "")}…${letters.slice(letters.length - kept + head).join("")}`;
    if (pen.measureText(short).width <= room) return short;
  }
  return "";
}

export function clamp(value: number, least: number, most: number): number {
  return Math.max(least, Math.min(most, value));
}
