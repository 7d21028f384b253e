// Not by `URL`, which repairs what it reads, so that all of Wardkey's verifiers compare alike.
const HTTP_URL = /^(https?):\/\/([^/?#@\s]+)(\/[^?#]*)?(?:$|[?#])/i;

/** What goes before a request's path, if that is known. */
export function baseUrl(audience: string, publicUrl: string | undefined): string | undefined {
  if (publicUrl === undefined) return split(audience)?.origin;
  if (!split(publicUrl) || /[?#]/.test(publicUrl)) throw new TypeError("publicUrl must be an http or https URL without a query");
  return publicUrl.replace(/\/+$/, "");
}

/** Drops the origin of a request's target, since the client chooses it. */
export function pathOf(target: string): string {
  return target.startsWith("/") ? target : (split(target)?.path ?? "");
}

/** Without query and fragment, and however each segment is escaped (RFC 9449 §4.3). */
export function isSameUrl(one: string, other: string): boolean {
  const [first, second] = [split(one), split(other)];
  if (!first || first.origin !== second?.origin) return false;
  return first.path === second.path || unescaped(first.path) === unescaped(second.path);
}

function split(url: string): { origin: string; path: string } | undefined {
  const [, scheme, authority, path = "/"] = HTTP_URL.exec(url) ?? [];
  if (!scheme) return undefined;
  const origin = `${scheme}://${authority}`.toLowerCase();
  return { origin: origin.replace(origin.startsWith("https:") ? /:443$/ : /:80$/, ""), path };
}

function unescaped(path: string): string {
  const segments = path.split("/").map((segment) => {
    try {
      return decodeURIComponent(segment);
    } catch {
      return { raw: segment };
    }
  });
  return JSON.stringify(segments);
}
