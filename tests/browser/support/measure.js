// These run inside the page, so each must stand alone.

/** By how many pixels the page scrolls sideways. */
export function sidewaysScroll() {
  return document.documentElement.scrollWidth - document.documentElement.clientWidth;
}

/** The WCAG contrast ratio of each visible text. On a gradient, the worst colour counts. */
export function textContrasts() {
  const pen = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  // Painting the layers in turn leaves parsing and blending to the browser.
  const luminance = (layers) => {
    for (const colour of ["white", ...layers]) {
      pen.fillStyle = colour;
      pen.fillRect(0, 0, 1, 1);
    }
    const [r, g, b] = [...pen.getImageData(0, 0, 1, 1).data]
      .map((byte) => byte / 255)
      .map((value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4));
    return 0.2126 * r + 0.7152 * g + 0.0722 * b;
  };
  const backdrops = (element) => {
    if (!element) return [[]];
    const { backgroundColor, backgroundImage } = getComputedStyle(element);
    const stops = backgroundImage.match(/\b(rgba?|color|oklch|oklab)\([^)]+\)/g) ?? [];
    return backdrops(element.parentElement).flatMap((below) =>
      ["transparent", ...stops].map((stop) => [...below, backgroundColor, stop]),
    );
  };
  const textOf = (element) =>
    element.matches("input:not([type=checkbox], [type=radio])")
      ? `input#${element.id}`
      : [...element.childNodes].map((node) => (node instanceof Text ? node.data.trim() : "")).join("");

  return [...document.body.querySelectorAll("*")]
    .filter((element) => element.checkVisibility() && textOf(element))
    .map((element) => {
      const ratios = backdrops(element).map((layers) => {
        const pair = [luminance(layers), luminance([...layers, getComputedStyle(element).color])];
        return (Math.max(...pair) + 0.05) / (Math.min(...pair) + 0.05);
      });
      return { text: textOf(element), ratio: Math.min(...ratios) };
    });
}
