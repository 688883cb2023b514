import { effect, useSignal } from "@preact/signals";
import { sentence } from "../model/words";
import { ResultView } from "../views/ResultView";
import { dropKeyFromAddress, fleet, joinKey } from "./address";
import { call, type Failure, FLEET } from "./api";
import { Problem, Screen } from "./Screen";
import { change, forget, member, saved } from "./saved";

const ASK_AGAIN = "Ask the organiser for a new code.";

effect(() => {
  if (member.value) dropKeyFromAddress();
});

export function WelcomeScreen() {
  const [name, busy, problem] = [useSignal(""), useSignal(false), useSignal("")];
  if (!joinKey) {
    return (
      <Screen title="Scan the code to join">
        <p>Ask the organiser for the QR code, and point your phone's camera at it.</p>
      </Screen>
    );
  }
  const join = async (event: SubmitEvent) => {
    event.preventDefault();
    if (busy.value) return;
    [busy.value, problem.value] = [true, ""];
    const body = { name: name.value.replace(/\p{Cc}/gu, " ").trim(), nonce: saved.value.nonce };
    change({ nonce: body.nonce });
    try {
      const options = { body, key: joinKey ?? "" };
      const joined = await call<{ device: string; key: string }>(`${FLEET}/join`, options);
      change({ member: { ...joined, name: body.name } });
    } catch (error) {
      const { status, message } = error as Failure;
      problem.value = `${sentence(message)} ${[401, 403].includes(status) ? ASK_AGAIN : "Try again."}`;
    }
    busy.value = false;
  };
  return (
    <Screen title={fleet === "default" ? "Join in" : `Join ${fleet}`}>
      <p>You get one task at a time, and can decline any. There is nothing to install.</p>
      <form onSubmit={join}>
        <label class="field">
          Your name
          <input
            required
            pattern=".*\S.*"
            maxLength={60}
            autocomplete="given-name"
            aria-describedby="name-hint"
            value={name}
            onInput={(event) => {
              name.value = event.currentTarget.value;
            }}
          />
        </label>
        <p id="name-hint" class="hint">
          The organiser sees it beside your results. A nickname will do.
        </p>
        <Problem text={problem.value} />
        <button type="submit" class="primary" aria-busy={busy}>
          Join
        </button>
      </form>
    </Screen>
  );
}

export function SignedOutScreen() {
  const unsent = saved.value.outbox.filter(({ of }) => of);
  return (
    <Screen title="Your access has ended">
      <p>It has run out, or the organiser has withdrawn it. {!joinKey && ASK_AGAIN}</p>
      {unsent.map(({ event, of }) => (
        <section key={event.seq} class="card">
          <h2>
            Not sent: <bdi>{of?.task.id}</bdi>
          </h2>
          <ResultView result={event.result} />
        </section>
      ))}
      <button type="button" class="primary" onClick={forget}>
        {unsent.length ? "Discard these and start again" : "Start again"}
      </button>
    </Screen>
  );
}
