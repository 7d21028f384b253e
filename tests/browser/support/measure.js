// These run inside the page, so each must stand alone.

/** By how many pixels the page scrolls sideways. */
export function sidewaysScroll() {
  return document.documentElement.scrollWidth - document.documentElement.clientWidth;
}

/** The visible texts that reach out of a box around them, whether that cuts them off or not. */
export function spilledTexts() {
  const spills = (node) => {
    const range = new Range();
    range.selectNode(node);
    const { left, right, top, bottom } = range.getBoundingClientRect();
    // Glyphs may be taller than a tight line, so only the middle of the first and last line counts.
    const halfLine = (range.getClientRects()[0]?.height ?? 0) / 2;
    for (let element = node.parentElement; element !== document.body; element = element.parentElement) {
      // A wide table and the console's menu scroll, and the keyboard reaches what they hide.
      if (element.matches("[role=region][tabindex], nav[popover]")) break;
      const box = element.getBoundingClientRect();
      if (left < box.left - 1 || right > box.right + 1 || top + halfLine < box.top || bottom - halfLine > box.bottom) return true;
      if (element.matches(":modal, :popover-open")) break;
    }
    return false;
  };
  return [...document.body.querySelectorAll(":not(.unseen, option, noscript, textarea, pre)")]
    .filter((element) => element.checkVisibility())
    .flatMap((element) => [...element.childNodes])
    .filter((node) => node instanceof Text && node.data.trim() && spills(node))
    .map((node) => node.data.trim());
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
