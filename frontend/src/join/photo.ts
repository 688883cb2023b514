// A result has 256 KiB. The rest is for the note, each of whose characters may take six bytes.
export const LONGEST_NOTE = 2000;
const LONGEST_PHOTO = 256 * 1024 - 6 * LONGEST_NOTE - 200;
const LONGEST_SIDE = 1600;

/** As a JPEG that fits a result. Drawing it anew also drops the place that the camera noted. */
export async function scaled(file: Blob): Promise<string> {
  const image = await createImageBitmap(file);
  const canvas = document.createElement("canvas");
  try {
    let scale = Math.min(1, LONGEST_SIDE / Math.max(image.width, image.height));
    for (;;) {
      canvas.width = Math.max(1, Math.round(image.width * scale));
      canvas.height = Math.max(1, Math.round(image.height * scale));
      const pen = canvas.getContext("2d") as CanvasRenderingContext2D;
      pen.fillStyle = "#fff";
      pen.fillRect(0, 0, canvas.width, canvas.height);
      pen.imageSmoothingQuality = "high";
      pen.drawImage(image, 0, 0, canvas.width, canvas.height);
      const photo = canvas.toDataURL("image/jpeg", 0.72);
      if (photo.length <= LONGEST_PHOTO) return photo;
      scale *= Math.min(0.92, Math.sqrt(LONGEST_PHOTO / photo.length));
    }
  } finally {
    image.close();
  }
}
