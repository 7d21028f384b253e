import jsQR from "jsqr";
import { PNG } from "pngjs";

/** Reads the QR code off the screen, as a phone's camera would. */
export async function scan(page) {
  const { data, width, height } = PNG.sync.read(await page.screenshot());
  return jsQR(new Uint8ClampedArray(data), width, height, { inversionAttempts: "dontInvert" })?.data;
}
