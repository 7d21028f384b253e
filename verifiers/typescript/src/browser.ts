// For an application's pages: the idle warning, sign-out across tabs, and the demo banner.
// It imports nothing and holds no token, so it can be served as it is.

const CHANNEL = "wardkey-session";
/** Typing and clicking count as use at most this often. */
const KEEP_ALIVE_MS = 30_000;
const TEXT = {
  idleTitle: "Are you still there?",
  idleBody: "You will be signed out in {time}.",
  stay: "Stay signed in",
  demo: "Demo as {role}. You can look around, but not change anything.",
};

export type Ending = "idle" | "signed-out";

/** Times are in seconds. */
export interface Options {
  /** `idle_timeout` of the token response. Without it there is no warning. */
  idleTimeout?: number;
  /** `idle_warning` of the token response: 60 unless set. */
  idleWarning?: number;
  /** What is left of the timeout since the last refresh: all of it unless set. */
  idleLeft?: number;
  /** Refreshes the tokens. False means that the sign-in has ended; a rejection is an outage. */
  keepAlive?: () => Promise<boolean>;
  /** Called once, in every tab. It should leave the page. */
  onEnd: (why: Ending) => void;
  /** The claim `demo_role`, which shows the banner. */
  demoRole?: string;
  text?: Partial<typeof TEXT>;
}

type Message = { endsAt: number } | { ended: Ending };

/** Call it on the page that follows a sign-out. Every other tab of this origin then ends too. */
export function announceSignOut(): void {
  const channel = new BroadcastChannel(CHANNEL);
  channel.postMessage({ ended: "signed-out" } satisfies Message);
  channel.close();
}

/** Call it on each page of a signed-in user. Returns the function that stops it. */
export function watchSession(options: Options): () => void {
  const { idleTimeout = 0, idleWarning = 60, idleLeft = idleTimeout, keepAlive, demoRole } = options;
  if (idleTimeout && !keepAlive) throw new TypeError("idleTimeout needs keepAlive");
  const text = { ...TEXT, ...options.text };
  const [channel, stopped] = [new BroadcastChannel(CHANNEL), new AbortController()];
  const { signal } = stopped;
  const stop = (): void => stopped.abort();
  const end = (why: Ending): void => {
    if (signal.aborted) return;
    stop();
    options.onEnd(why);
  };
  const tell = (message: Message): void => void (signal.aborted || channel.postMessage(message));
  signal.addEventListener("abort", () => channel.close());
  if (demoRole) showBanner(text.demo.replace("{role}", () => demoRole), signal);

  let endsAt = Date.now() + 1000 * idleLeft;
  channel.addEventListener("message", ({ data }: MessageEvent<Message>) => {
    if ("ended" in data) end(data.ended);
    else endsAt = Math.max(endsAt, data.endsAt);
  });
  if (!idleTimeout || !keepAlive) return stop;

  let askedAt = endsAt - 1000 * idleTimeout;
  const stay = async (): Promise<void> => {
    const now = (askedAt = Date.now());
    const isAlive = await keepAlive().catch(() => undefined);
    if (isAlive) {
      endsAt = Math.max(endsAt, now + 1000 * idleTimeout);
      tell({ endsAt });
      tick();
    } else if (isAlive === false) {
      tell({ ended: "signed-out" });
      end("signed-out");
    }
  };
  const warning = makeWarning(text, () => void stay(), signal);
  const tick = (): void => {
    const left = Math.ceil((endsAt - Date.now()) / 1000);
    if (left <= 0) end("idle");
    else if (!signal.aborted) warning.show(left <= Math.min(idleWarning, idleTimeout / 2) ? left : undefined);
  };
  const noteUse = (): void => {
    if (!warning.isOpen() && Date.now() - askedAt >= Math.min(KEEP_ALIVE_MS, 250 * idleTimeout)) void stay();
  };
  for (const type of ["keydown", "pointerdown", "wheel"]) document.addEventListener(type, noteUse, { signal, passive: true });
  // The timers of a hidden tab are slowed down.
  document.addEventListener("visibilitychange", tick, { signal });
  const timer = setInterval(tick, 1000);
  signal.addEventListener("abort", () => clearInterval(timer));
  tell({ endsAt });
  return stop;
}

function showBanner(words: string, signal: AbortSignal): void {
  const banner = element("p", { id: "wardkey-demo-banner", role: "status", textContent: words });
  // Through the style object, which a content security policy allows.
  banner.style.cssText = "margin:0;padding:.5em 1em;text-align:center;background:#fff3bf;color:#3d2f00";
  document.body.prepend(banner);
  signal.addEventListener("abort", () => banner.remove());
}

interface Warning {
  /** Hides it if there are no seconds. */
  show(seconds?: number): void;
  isOpen(): boolean;
}

function makeWarning(text: typeof TEXT, stay: () => void, signal: AbortSignal): Warning {
  const dialog = element("dialog", { id: "wardkey-idle-warning", role: "alertdialog", ariaLabel: text.idleTitle });
  const body = element("p", { id: "wardkey-idle-time" });
  dialog.setAttribute("aria-describedby", body.id);
  dialog.append(element("h2", { textContent: text.idleTitle }), body, element("button", { type: "button", textContent: text.stay, onclick: stay }));
  dialog.addEventListener("cancel", stay);
  document.body.append(dialog);
  signal.addEventListener("abort", () => dialog.remove());
  return {
    show(seconds) {
      if (seconds === undefined) return dialog.close();
      body.textContent = text.idleBody.replace("{time}", `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`);
      if (!dialog.open) dialog.showModal();
    },
    isOpen: () => dialog.open,
  };
}

function element<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, properties: Partial<HTMLElementTagNameMap[Tag]>): HTMLElementTagNameMap[Tag] {
  return Object.assign(document.createElement(tag), properties);
}
