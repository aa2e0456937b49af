// A number as people type it.

const DECIMAL = String.raw`[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?`;
const TYPED = new RegExp(String.raw`^(${DECIMAL})(?:\s*[/÷]\s*(${DECIMAL}))?\s*(%)?$`, "i");

// Returns null for anything else, such as a sum or another unit, which must not be guessed at.
export function readNumber(text, unit = "") {
  // NFKC turns ¼ into 1⁄4 and m² into m2. It would also run 1¼ together, and 2² too.
  if (/\d[¼-¾⅐-⅞²³¹]/.test(text)) return null;
  const plain = (each) => each.normalize("NFKC").replace(/[−–]/g, "-").replace("⁄", "/").trim();
  const [typed, ending] = [plain(text).replace("^", ""), plain(unit)];
  const found = TYPED.exec(
    ending && typed.endsWith(ending) ? typed.slice(0, -ending.length).trim() : typed,
  );
  if (!found || (found[3] && unit)) return null;
  const [top, bottom] = [found[1], found[2] ?? "1"].map((each) => Number(each.replace(",", ".")));
  const value = top / bottom / (found[3] ? 100 : 1);
  return Number.isFinite(value) ? value : null;
}
