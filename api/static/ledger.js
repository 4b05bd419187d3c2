// The idledger tracking script. Its manual is docs/browser.md.
(() => {
  "use strict";

  const CALL_TYPES = ["identify", "pageHit", "track", "resetAuth", "updateIdentity"];
  const PROOF_KEYS = ["user_hash", "jwt", "token", "visitor"];
  const ID_CHARACTERS = 255;
  const CALL_BYTES = 65536;
  const BATCH_CALLS = 200;
  const BATCH_BYTES = 60000; // A beacon takes 64 KiB.
  const BATCH_REVOCATIONS = 50;
  const QUEUED_CALLS = 5000;
  const STORED_BYTES = 1e6; // The rest of the quota is the site's.
  const SECOND = 1000;
  const MINUTE = 60 * SECOND;
  const SESSION_LIFE = 30 * MINUTE;
  const COOKIE_LIFE = 400 * 24 * 60 * MINUTE;

  const earlier = window.idledger;
  const tag = document.currentScript || document.querySelector('script[src*="/ledger.js"]');
  if (earlier?.flush || !tag?.src) return;

  const setting = (name) => tag.getAttribute(`data-${name}`) ?? new URL(tag.src).searchParams.get(name);
  const server = new URL(".", tag.src).href;
  const endpoint = `${server}api/v1/batch`;
  const compat = setting("compat");
  let key = setting("key");

  // Errors

  /** For what a browser may forbid. */
  function attempt(action) {
    try {
      return action();
    } catch {
      return undefined;
    }
  }

  function announce(name, detail) {
    // Later, so that a listener may make calls of its own.
    queueMicrotask(() => document.dispatchEvent(new CustomEvent(`idledger:${name}`, { detail, bubbles: true })));
  }

  function report(code, message, more) {
    console.warn(`idledger: ${message} (${code})`);
    announce("error", { code, message, ...more });
  }

  /** Wraps every way in, so that nothing is thrown into the page. */
  const guarded = (action) => (argument) => {
    try {
      return action(argument);
    } catch (error) {
      report("invalid-call", String(error?.message));
    }
  };

  const listen = (name, action) => window.addEventListener(name, guarded(action));
  const isText = (value) => typeof value === "string";
  const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
  const filtered = (object, keep) => Object.fromEntries(Object.entries(object ?? {}).filter(keep));
  const present = (object) => filtered(object, ([, value]) => value != null);
  const bytesOf = (value) => new TextEncoder().encode(JSON.stringify(value)).length;
  const randomId = () =>
    Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");

  // Storage: a cookie falls back to localStorage, and that to memory.

  const PREFIX = `idledger:${server}:`;
  const memory = new Map();
  const storedNames = () =>
    (attempt(() => Object.keys(localStorage)) ?? [])
      .filter((name) => name.startsWith(PREFIX))
      .map((name) => name.slice(PREFIX.length));
  const load = (name) => memory.get(name) ?? attempt(() => JSON.parse(localStorage.getItem(PREFIX + name)));

  function remove(name) {
    memory.delete(name);
    attempt(() => localStorage.removeItem(PREFIX + name));
  }

  function save(name, value) {
    try {
      localStorage.setItem(PREFIX + name, JSON.stringify(value));
      memory.delete(name);
    } catch {
      remove(name);
      memory.set(name, value);
    }
  }

  const realCookie = (name) =>
    attempt(() => decodeURIComponent(document.cookie.match(`(?:^|; )${name}=([^;]+)`)[1]));

  function cookie(name) {
    const standIn = load(name);
    return realCookie(name) ?? (standIn?.until > Date.now() ? standIn.value : undefined);
  }

  /** With no value, removes it. */
  function setCookie(name, value, life = COOKIE_LIFE) {
    const domain = setting("cookie-domain");
    const flags = `Path=/; SameSite=Lax${location.protocol === "https:" ? "; Secure" : ""}`;
    const content = value ? `${encodeURIComponent(value)}; Max-Age=${life / SECOND}` : "; Max-Age=0";
    attempt(() => {
      // One for this host alone would hide the shared one.
      if (domain) document.cookie = `${name}=; Max-Age=0; ${flags}`;
      document.cookie = `${name}=${content}; ${flags}${domain ? `; Domain=${domain}` : ""}`;
    });
    if (value && realCookie(name) !== value) save(name, { value, until: Date.now() + life });
    else remove(name);
    return value;
  }

  // The visitor, the session and the tab

  const VISITOR = compat === "usercom" ? "__ca__chat" : "idledger_visitor";
  const SESSION = "idledger_session";
  const LOGIN = "idledger_login";
  const TAB = `${PREFIX}tab`;
  let tabId;

  function segmentId() {
    const text = realCookie("ajs_anonymous_id") ?? attempt(() => localStorage.getItem("ajs_anonymous_id"));
    return text?.replace(/^"(.*)"$|^null$/, "$1");
  }

  const isId = (id) => Number.isSafeInteger(id) || (isText(id) && id.length <= ID_CHARACTERS);
  const usable = (id) => (id && isId(id) && !/[\0-\x1f]/.test(id) ? id : undefined);
  const visitorId = () => usable(cookie(VISITOR)) ?? setCookie(VISITOR, usable(segmentId()) ?? randomId());

  let renewedAt = 0;
  /** Keeps the session alive, or replaces it with the one given. */
  function sessionId(given) {
    const id = usable(given ?? cookie(SESSION));
    // Writing a cookie blocks the page, so a burst of calls does it once.
    if (id && !given && Math.abs(Date.now() - renewedAt) < SECOND) return id;
    renewedAt = Date.now();
    return setCookie(SESSION, id ?? randomId(), SESSION_LIFE);
  }

  /** The id is in sessionStorage only between pages, as a duplicated tab gets a copy of that. */
  function takeTabId() {
    const left = window === top && attempt(() => sessionStorage.getItem(TAB));
    if (left) sessionStorage.removeItem(TAB);
    tabId = left || tabId || randomId();
  }

  // The user. It counts only while it matches the login cookie, which other tabs and subdomains change too.

  const userOf = (call) => filtered(call, ([name]) => name === "user_id" || PROOF_KEYS.includes(name));
  const proofsOf = (call) => PROOF_KEYS.filter((name) => name in call);
  const idOf = (user) => attempt(() => (user.user_id ?? user.visitor.fields.id).toString());
  const isSignedIn = () => Boolean(cookie(LOGIN));

  function heldUser() {
    const held = load("user");
    return (held?.login === cookie(LOGIN) && held?.user) || {};
  }

  /** The cookie tells one sign-in and one user from another, without holding an id. */
  function hold(user, who = idOf(user) ?? "") {
    const since = cookie(LOGIN)?.split(".")[0] ?? randomId();
    const digest = [...(since + who)].reduce((sum, letter) => (sum * 31 + letter.codePointAt(0)) >>> 0, 0);
    save("user", { user, login: setCookie(LOGIN, `${since}.${digest}`) });
  }

  function forgetUser() {
    remove("user");
    setCookie(LOGIN);
  }

  /** Holding any other would spoil every later call. */
  const isWellFormed = (user) =>
    isId(user.user_id ?? "") &&
    proofsOf(user).length < 2 &&
    proofsOf(user).every((name) => (name === "visitor" ? isObject : isText)(user[name]));

  /** The user and proof to send with a call. Holds on to new ones. */
  function userFor(type, call) {
    const held = heldUser();
    const given = userOf(call);
    if ("user_hash" in given && "user_id" in held) given.user_id = given.user_id ?? held.user_id;
    const [id, heldId, hasProof] = [idOf(given), idOf(held), proofsOf(given).length > 0];
    const isUpdate = type === "updateIdentity";
    const isAnother = id !== undefined && id !== heldId && !(isUpdate && heldId === undefined);
    if (hasProof || isAnother) {
      if (isWellFormed(given) && !(isUpdate && isAnother)) hold(given);
      return given;
    }
    if (held.visitor && ("email" in call || "fields" in call)) {
      const message = "A visitor proof cannot go with an email or fields, so this call is sent without it.";
      report("visitor-proof-left-off", message, { call: { ...call, type } });
      return given;
    }
    const email = call.email ?? call.fields?.email;
    if (email && !isUpdate && !isSignedIn()) hold({}, email);
    return { ...held, ...given };
  }

  // The queue. Each call is stored under a name of its own, so tabs never overwrite each other. Each request
  // starts at the oldest unanswered call of any tab, and the server skips repeats: so order needs no lock.

  const queue = new Map();
  let lastOrder = 0;
  let queuedBytes = 0;

  function add(name, item) {
    queue.set(name, item);
    queuedBytes += item.bytes;
    lastOrder = Math.max(lastOrder, item.order);
  }

  function discard(name) {
    queuedBytes -= queue.get(name)?.bytes ?? 0;
    queue.delete(name);
    remove(name);
  }

  /** What a full queue gives up first. */
  const isActivity = ({ call }) => call.type === "track" || call.type === "pageHit";

  function enqueue(item) {
    if (queue.size >= QUEUED_CALLS) {
      const entries = [...queue];
      const [name, { call }] = entries.find(([, one]) => isActivity(one)) ?? entries[0];
      discard(name);
      report("queue-full", "Too many calls are waiting, so the oldest was dropped.", { call });
    }
    const name = `call:${randomId()}`;
    item.order = Math.max(Date.now() * 1000, lastOrder + 1);
    item.bytes = bytesOf(item);
    if (queuedBytes < STORED_BYTES * (isActivity(item) ? 0.9 : 1)) save(name, item);
    add(name, { ...item, name, isOwn: true });
    queueMicrotask(guarded(isLeaving ? sendBeacon : deliver));
  }

  /** Oldest first. A page keeps its own calls until it has seen their answers. */
  function unanswered() {
    const names = new Set(storedNames().filter((name) => name.startsWith("call:")));
    for (const [name, item] of queue) if (!item.isOwn && !names.has(name)) discard(name);
    for (const name of names) {
      if (queue.has(name)) continue;
      const item = load(name);
      if (isObject(item?.call) && [item.order, item.bytes].every(Number.isFinite)) add(name, { ...item, name });
      else remove(name);
    }
    return [...queue.values()].sort((a, b) => a.order - b.order);
  }

  // Delivery

  let isSending = false;
  let isLeaving = false;
  let batchCalls = BATCH_CALLS;
  let failures = 0;
  let retryTimer;
  let notBefore = 0;
  let earliest = 0;
  let lastInBeacon;
  const flushes = [];

  function nextBatch() {
    let [bytes, revocations] = [0, 0];
    return unanswered().filter((item, index) => {
      bytes += item.bytes;
      if (item.revoke) revocations++;
      return index === 0 || (index < batchCalls && bytes <= BATCH_BYTES && revocations <= BATCH_REVOCATIONS);
    });
  }

  const timeOf = (item) => Math.min(Math.max(item.time, earliest), Date.now());

  function bodyOf(batch) {
    const sent_at = new Date().toISOString();
    const calls = batch.map((item) => ({ timestamp: new Date(timeOf(item)).toISOString(), ...item.call, sent_at }));
    // The server revokes these after the calls, which may still need them.
    const revoke = batch.map((item) => item.revoke).filter(Boolean);
    return JSON.stringify({ key, calls, revoke: revoke.length ? revoke : undefined });
  }

  function settle({ name, call }, { status, code, message, field, proof_error }) {
    if (!isRunning) return;
    discard(name);
    if (status === 200 && !proof_error) return;
    const proof = Boolean(proof_error) || (status === 401 && field !== "key");
    report(proof_error ?? code, message ?? "The proof failed.", { call, field, status, proof });
    const held = load("user");
    const isHeld = JSON.stringify(held?.user) === JSON.stringify(userOf(call));
    if (proof && isHeld) save("user", { ...held, hasFailed: true });
    // The ledger never got this sign-out, so the old visitor id still means the old user.
    if (!proof && call.type === "resetAuth") setCookie(VISITOR, randomId());
  }

  const isTransient = (status) => status >= 500 || status === 429 || status === 408;

  /** Throws if any of it must be sent again. */
  async function post(batch) {
    const began = performance.now();
    const signal = AbortSignal.timeout?.(MINUTE);
    const response = await fetch(endpoint, { method: "POST", body: bodyOf(batch), credentials: "omit", signal });
    const { status } = response;
    if (isTransient(status)) {
      const after = response.headers.get("Retry-After");
      const wait = after * SECOND || Date.parse(after) - Date.now() || 0;
      notBefore = performance.now() + Math.min(wait, 60 * MINUTE);
      throw status;
    }
    if (response.ok) {
      const { results } = await response.json();
      // The server's correction of a wrong clock includes the request's delay. Later calls must not seem older.
      earliest = timeOf(batch[batch.length - 1]) + performance.now() - began;
      // Only a wholly stored batch has had its tokens revoked.
      if (results.some((result) => isTransient(result.status))) throw status;
      batch.forEach((item, index) => settle(item, results[index]));
      batchCalls = Math.min(BATCH_CALLS, batchCalls * 2);
    } else if (batch.length > 1 && (status === 400 || status === 413)) {
      batchCalls = batch.length >> 1;
    } else {
      const error = await response.json().catch(() => ({}));
      const refusal = { code: "rejected", message: `The server answered ${status}.`, ...error, status };
      for (const item of batch) settle(item, status === 401 ? { ...refusal, field: "key" } : refusal);
    }
  }

  async function deliver() {
    if (isSending || retryTimer) return;
    isSending = true;
    try {
      for (let batch; isRunning && (batch = nextBatch()).length; failures = 0) await post(batch);
      for (const resolve of flushes.splice(0)) resolve();
    } catch {
      const backoff = Math.min(MINUTE, SECOND * 2 ** failures++) * (0.5 + Math.random() / 2);
      retryTimer = setTimeout(retry, Math.max(backoff, notBefore - performance.now()));
    }
    isSending = false;
  }

  function retry() {
    clearTimeout(retryTimer);
    retryTimer = undefined;
    deliver();
  }

  const mayHurry = () => performance.now() >= notBefore;
  const hurry = () => mayHurry() && retry();

  /** A beacon gets no answer, so its calls stay queued. */
  function sendBeacon() {
    const batch = isRunning ? nextBatch() : [];
    const last = batch[batch.length - 1];
    if (last && last !== lastInBeacon && navigator.sendBeacon(endpoint, bodyOf(batch))) lastInBeacon = last;
  }

  // Calls

  let hasConsent = setting("autostart") !== "false";
  let isRunning = false;
  let isHitDue = true;
  const beforeStart = [];
  /** A vendor may look at its globals before each call, send the page's hit, or name the page. */
  const vendor = { look() {}, firstHit: () => send("pageHit"), page: () => ({}) };

  function whenRunning(action) {
    if (isRunning) action();
    else if (beforeStart.length < QUEUED_CALLS) beforeStart.push(action);
    else report("queue-full", "Too many calls are waiting for start(), so this one was dropped.");
  }

  /** A copy, so that the page may go on changing its own object. */
  function snapshot(body) {
    if (body == null || body instanceof Event) return {};
    if (!isObject(body)) throw Error("A call takes one object.");
    const text = JSON.stringify(body, (name, value) => {
      // JSON would make it null, which removes a field.
      if (typeof value === "number" && !Number.isFinite(value)) throw Error(`${name} is ${value}.`);
      return value;
    });
    const call = present(JSON.parse(text));
    if (bytesOf(call) > CALL_BYTES) throw Error("A call may be at most 64 KiB.");
    return call;
  }

  function pageNow() {
    // A title cut in the middle of an emoji is not valid text.
    const title = document.title.replace(/\p{Surrogate}/gu, "\ufffd");
    return { url: location.href, title, referrer: document.referrer || undefined, ...vendor.page() };
  }

  let timezone;
  function contextNow() {
    timezone = timezone ?? attempt(() => Intl.DateTimeFormat().resolvedOptions().timeZone);
    return { user_agent: navigator.userAgent, locale: navigator.language, timezone };
  }

  function record(type, call, time) {
    let revoke;
    if (type === "resetAuth") {
      const { token } = heldUser();
      if (token !== call.token) revoke = token;
      forgetUser();
      sessionId(call.session_id ?? randomId());
    }
    const ids = { anonymous_id: visitorId(), session_id: sessionId(), tab_id: tabId, message_id: randomId() };
    const context = { ...contextNow(), ...call.context };
    enqueue({ call: { ...ids, ...call, ...userFor(type, call), context, type }, time, revoke });
  }

  function send(type, body) {
    // Whatever is wrong with its body, a sign-out signs out.
    const call = type === "resetAuth" ? (guarded(snapshot)(body) ?? {}) : snapshot(body);
    const time = Date.now();
    if (type === "pageHit" || type === "track") call.page = { ...pageNow(), ...call.page };
    whenRunning(() => record(type, call, time));
  }

  function sendFirstHit() {
    vendor.look();
    if (!isHitDue) return;
    isHitDue = false;
    vendor.firstHit();
  }

  function sendAfterHit(type, body) {
    vendor.look();
    // The page's own hit waits for word of who is here, so that it does not go to whoever was here last.
    if (type === "identify" || type === "resetAuth") whenRunning(() => isSignedIn() || sendFirstHit());
    else sendFirstHit();
    send(type, body);
  }

  function run() {
    if (isRunning || !hasConsent || !key) return;
    isRunning = true;
    setCookie(VISITOR, visitorId());
    const login = setCookie(LOGIN, cookie(LOGIN));
    const held = load("user");
    // A failed proof is repeated while its page may renew it, and not for ever.
    if (!login || held?.login !== login || held.hasFailed) remove("user");
    takeTabId();
    unanswered();
    for (const action of beforeStart.splice(0)) guarded(action)();
    queueMicrotask(deliver);
  }

  function useKey(given) {
    key = key || given;
    run();
  }

  const idledger = {
    flush() {
      guarded(sendFirstHit)();
      return new Promise((resolve) => {
        if (!isRunning) return resolve();
        flushes.push(resolve);
        hurry();
      });
    },
    start: guarded(() => {
      hasConsent = true;
      run();
    }),
    stop: guarded(() => {
      hasConsent = isRunning = false;
      beforeStart.length = 0;
      for (const name of [...queue.keys(), ...memory.keys(), ...storedNames()]) discard(name);
      for (const name of [VISITOR, SESSION, LOGIN]) setCookie(name);
      tabId = undefined;
      retry();
    }),
    push: guarded(([method, body]) => void idledger[method](body)),
  };
  for (const type of CALL_TYPES) idledger[type] = guarded((body) => sendAfterHit(type, body));

  // Other vendors' globals

  /** One value that cannot be a field does not cost the others. */
  function fieldsOf(values) {
    const isPlain = (one) => isText(one) || typeof one === "boolean" || Number.isFinite(one) || one instanceof Date;
    const fields = filtered(values, ([name, value]) => {
      if (value === undefined || typeof value === "function") return false;
      if (value === null || (Array.isArray(value) ? value.every(isPlain) : isPlain(value))) return true;
      report("invalid-field", `${name} is not text, a number, a boolean or a list of those.`, { field: name });
      return false;
    });
    return Object.keys(fields).length ? fields : undefined;
  }

  /** To these vendors, an email with no id says who this is, and does not change the last user's address. */
  function sendAsNamed(type, body) {
    if (body.email && body.user_id == null && type !== "resetAuth") whenRunning(() => hold({}, body.email));
    send(type, body);
  }

  const resetIfSignedIn = (body) => whenRunning(() => isSignedIn() && send("resetAuth", body));

  const vendors = {
    usercom() {
      function translate(type, data) {
        const given = data instanceof Event ? {} : { ...data };
        const { apiKey, state, user_id, user_hash, email, company, ...values } = given;
        const { company_id, ...about } = company ?? {};
        if (company && company_id == null) report("invalid-field", "company needs a company_id.", { field: "company" });
        const account = company_id == null ? null : { ref: company_id, fields: fieldsOf(about) };
        useKey(apiKey);
        sendAsNamed(type, { user_id, user_hash, email, account, fields: fieldsOf(values) });
      }
      const method = (type) =>
        guarded((data) => {
          sendFirstHit();
          translate(type, data);
        });
      vendor.firstHit = () => translate("pageHit", window.civchat);
      key = key || window.civchat?.apiKey;
      window.UE = { pageHit: method("pageHit"), resetAuth: method("resetAuth") };
    },

    devrev() {
      const traits = ({ custom_fields, ...stock }) => fieldsOf({ ...custom_fields, ...stock });
      const company = (ref, about) => (ref ? { ref, fields: traits(about ?? {}) } : null);
      const translate = (identity) => ({
        user_id: identity.user_ref,
        fields: traits(identity.user_traits ?? {}),
        account: company(identity.account_ref, identity.account_traits),
        workspace: company(identity.workspace_ref, identity.workspace_traits),
      });
      const plug = (window.plugSDK = {
        isPlugInitialized: false,
        init: guarded(({ app_id, session_token, identity, session_recording_options } = {}) => {
          if (plug.isPlugInitialized) return report("already-initialized", "Call shutdown() before another init().");
          plug.isPlugInitialized = true;
          const carried = session_recording_options?.sessionDetails;
          whenRunning(() => {
            sessionId(carried?.sessionId);
            tabId = usable(carried?.tabId) ?? tabId;
          });
          if (session_token) send("identify", { token: session_token });
          else if (identity?.user_ref != null) send("identify", translate(identity));
          else resetIfSignedIn({ session_id: usable(carried?.sessionId) });
          useKey(app_id);
        }),
        updateIdentity: guarded((identity) => {
          if (plug.isPlugInitialized) sendAfterHit("updateIdentity", translate(identity));
          else report("not-initialized", "Call init() before updateIdentity().");
        }),
        shutdown: guarded(() => {
          if (!plug.isPlugInitialized) return;
          sendFirstHit();
          plug.isPlugInitialized = false;
          whenRunning(() => {
            setCookie(SESSION);
            tabId = randomId();
          });
        }),
        getSessionDetails: guarded(() => (isRunning ? { sessionId: sessionId(), tabId } : {})),
      });
    },

    roxchat() {
      let seen = "{}";
      // Watched, not trapped: a variable that the page declared can have no setter, and may not be on window.
      vendor.look = guarded(() => {
        const proof = { visitor: attempt(() => roxchat_visitor), token: attempt(() => roxchat_auth_token) };
        const now = attempt(() => JSON.stringify(proof));
        if (now === seen) return;
        seen = now;
        if (proof.visitor || proof.token) send("identify", filtered(proof, ([, value]) => value));
        else if (proof.visitor === null || proof.token === null) resetIfSignedIn();
      });
      vendor.page = () => {
        const given = attempt(() => JSON.parse(new URLSearchParams(location.search).get("start-page")));
        return filtered(given, ([name, value]) => (name === "url" || name === "title") && isText(value));
      };
      setInterval(vendor.look, SECOND / 2);
    },

    duggai() {
      window.DuggAI = {
        identify: guarded(({ id, hash, email, traits }) => {
          const fields = fieldsOf(email ? { ...traits, email: undefined } : traits);
          sendAsNamed("identify", { user_id: id, user_hash: hash, email, fields });
        }),
        logout: guarded(() => send("resetAuth")),
      };
    },
  };

  // The life of the page

  function arrive() {
    sendFirstHit();
    if (!key && compat !== "devrev") report("no-key", "The script needs a public key, in data-key.");
  }

  guarded(() => {
    window.idledger = idledger;
    if (Object.keys(vendors).includes(compat)) vendors[compat]();
    else if (compat) report("unknown-compat", `data-compat must be one of ${Object.keys(vendors).join(", ")}.`);
    run();
    if (Array.isArray(earlier)) earlier.forEach((command) => idledger.push(command));

    const whenParsed = () => setTimeout(guarded(arrive));
    if (document.prerendering) document.addEventListener("prerenderingchange", whenParsed);
    else if (document.readyState === "loading") listen("DOMContentLoaded", whenParsed);
    else whenParsed();

    listen("online", hurry);
    listen("visibilitychange", () => (document.hidden ? mayHurry() && sendBeacon() : hurry()));
    listen("pagehide", () => {
      isLeaving = true;
      if (!document.prerendering) sendFirstHit();
      if (isRunning && window === top) attempt(() => sessionStorage.setItem(TAB, tabId));
      lastInBeacon = undefined;
      sendBeacon();
    });
    listen("pageshow", ({ persisted }) => {
      isLeaving = false;
      if (!persisted) return;
      if (isRunning) takeTabId();
      send("pageHit");
      hurry();
    });
    announce("ready");
  })();
})();
