// Makes a join key, and shows it as a QR code. The key lives only as long as the dialog.
import { type Signal, useSignal } from "@preact/signals";
import { useEffect } from "preact/hooks";
import { count, sentence } from "../model/words";
import { fleet } from "./address";
import { messageOf, ownPath, posting, read, request } from "./api";
import { DialogButton, Refusal } from "./Controls";

interface Key {
  id: string;
  name: string | null;
  created_at: string;
  expires_at: string | null;
  uses: number | null;
  max_uses: number | null;
}

interface Invitation {
  id: string;
  link: string;
  modules: number[][];
}

const HOUR = 3600;
const LIVES = { "1 hour": HOUR, "12 hours": 12 * HOUR, "7 days": 168 * HOUR, Never: "" };
const MS_BETWEEN = 3000;

export function Invite() {
  return (
    <DialogButton name="Invite" title="Invite people with phones" look="invite">
      <Invitations />
    </DialogButton>
  );
}

function Invitations() {
  const keys = useSignal<Key[]>([]);
  const shown = useSignal<Invitation | null>(null);
  const [busy, refusal] = [useSignal(false), useSignal("")];
  const list = async () => {
    keys.value = (await read<{ items: Key[] }>(ownPath("join-keys"))).items;
  };
  useEffect(() => {
    const refresh = () => void list().catch(() => {});
    const timer = setInterval(refresh, MS_BETWEEN);
    refresh();
    return () => clearInterval(timer);
  }, []);
  const perform = async (work: () => Promise<void>) => {
    if (busy.value) return;
    [busy.value, refusal.value] = [true, ""];
    await work()
      .then(list)
      .catch((error) => {
        refusal.value = sentence(messageOf(error));
      });
    busy.value = false;
  };
  const make = (fields: FormData) =>
    perform(async () => {
      shown.value = await invite(fields);
    });
  const revoke = ({ id }: Key) =>
    perform(async () => {
      await request(`v1/keys/${id}`, { method: "DELETE" });
      if (shown.value?.id === id) shown.value = null;
    });
  return (
    <>
      {shown.value ? <Code {...shown.value} /> : <Limits busy={busy} onSubmit={make} />}
      <Refusal text={refusal.value} />
      {keys.value.length > 0 && (
        <ul class="codes" aria-label="Codes">
          {keys.value.map((key) => (
            <li key={key.id}>
              <span>
                <b>{key.id === shown.value?.id ? "This code" : key.name || when(key.created_at)}</b>
                <span class="muted">{stateOf(key)}</span>
              </span>
              <button type="button" title="Those who have joined stay" onClick={() => revoke(key)}>
                Revoke
              </button>
            </li>
          ))}
        </ul>
      )}
    </>
  );
}

function Limits(props: { busy: Signal<boolean>; onSubmit: (fields: FormData) => void }) {
  const address = useSignal(new URL(".", location.href).href);
  const submit = (event: SubmitEvent) => {
    event.preventDefault();
    props.onSubmit(new FormData(event.currentTarget as HTMLFormElement));
  };
  return (
    <form class="form" onSubmit={submit}>
      <label class="field">
        Where phones reach Covey
        <input
          name="address"
          type="url"
          required
          pattern="https?://[^#?@\s]+"
          maxLength={200}
          value={address}
          onInput={(event) => {
            address.value = event.currentTarget.value;
          }}
        />
      </label>
      <Shortcoming address={address.value} />
      <label class="field half">
        Expires after
        <select name="expires_in">
          {Object.entries(LIVES).map(([name, seconds]) => (
            <option key={name} value={seconds} selected={seconds === 12 * HOUR}>
              {name}
            </option>
          ))}
        </select>
      </label>
      <label class="field half">
        Most participants
        <input name="max_uses" type="number" min={1} placeholder="No limit" />
      </label>
      <div class="buttons">
        <button type="submit" class="primary" aria-busy={props.busy}>
          Show a QR code
        </button>
      </div>
    </form>
  );
}

function Code({ link, modules }: Invitation) {
  const dark = modules.flatMap((row, y) => row.map((on, x) => (on ? `M${x} ${y}h1v1h-1z` : "")));
  return (
    <>
      <svg
        class="qr-code"
        role="img"
        aria-label="QR code"
        viewBox={`0 0 ${modules.length} ${modules.length}`}
      >
        <path d={dark.join("")} />
      </svg>
      <label class="field">
        The same as a link. Neither is shown again
        <input readOnly value={link} onFocus={(event) => event.currentTarget.select()} />
      </label>
      <Shortcoming address={link} />
    </>
  );
}

function Shortcoming({ address }: { address: string }) {
  if (/^\w+:\/\/(localhost|127\.[\d.]+|0\.0\.0\.0|\[::1?\])([:/]|$)/.test(address)) {
    return <p class="why blocked">Only this computer can reach this address.</p>;
  }
  return address.startsWith("http:") ? (
    <p class="why blocked">Without HTTPS, keys travel unprotected and browsers give no location.</p>
  ) : null;
}

async function invite(fields: FormData): Promise<Invitation> {
  const limit = (name: string) => (fields.get(name) ? Number(fields.get(name)) : null);
  const limits = { expires_in: limit("expires_in"), max_uses: limit("max_uses") };
  const wanted = JSON.stringify({ role: "join", fleet: fleet.peek(), ...limits });
  const { id, key } = await read<{ id: string; key: string }>("v1/keys", posting(wanted));
  const address = String(fields.get("address")).replace(/\/+$/, "");
  const link = `${address}/join#${new URLSearchParams({ key, fleet: fleet.peek() })}`;
  return { id, link, modules: await read(ownPath("qr-code"), posting(JSON.stringify({ link }))) };
}

const when = (time: string) =>
  new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

function stateOf({ uses, max_uses, expires_at }: Key): string {
  const joined = `${count(uses ?? 0)}${max_uses ? ` of ${count(max_uses)}` : ""} joined`;
  if (!expires_at) return joined;
  return `${joined} · ${Date.parse(expires_at) > Date.now() ? "until" : "expired"} ${when(expires_at)}`;
}
