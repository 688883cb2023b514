import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { count } from "../model/words";
import { type Choice, choice } from "../state";
import { IconButton } from "./Icons";

export const MOST_LISTED = 100;

export interface Item {
  choice: Choice;
  chosen: boolean;
  content: ComponentChildren;
}

export function choose(chosen: Choice) {
  choice.value = chosen;
}

/** One stop for the tab key. The arrow keys move through it, and choose as they go. */
export function List(props: { name: string; items: Item[]; total: number; none?: string }) {
  const { name, items, total, none = "None." } = props;
  const self = useRef<HTMLUListElement>(null);
  const current = items.findIndex(({ chosen }) => chosen);
  useLayoutEffect(() => {
    const [list, row] = [self.current, self.current?.children[current] as HTMLElement | undefined];
    if (!list || !row) return;
    // Not `scrollIntoView`, which would move the page too.
    const least = row.offsetTop + row.offsetHeight - list.clientHeight;
    list.scrollTop = Math.min(row.offsetTop, Math.max(list.scrollTop, least));
  }, [choice.value]);

  const onKeyDown = (event: KeyboardEvent, i: number) => {
    const targets = { ArrowDown: i + 1, ArrowUp: i - 1, Home: 0, End: items.length - 1 };
    const next = targets[event.key as keyof typeof targets];
    if (next === undefined) return;
    event.preventDefault();
    const button = self.current?.querySelectorAll("button")[next];
    button?.focus();
    button?.click();
  };
  return (
    <ul class="list" aria-label={name} ref={self}>
      {items.map((item, i) => (
        <li key={JSON.stringify(item.choice)}>
          <button
            type="button"
            tabIndex={i === Math.max(0, current) ? 0 : -1}
            aria-current={item.chosen}
            onClick={() => choose(item.choice)}
            onKeyDown={(event) => onKeyDown(event, i)}
          >
            {item.content}
          </button>
        </li>
      ))}
      {total > items.length && (
        <li class="remark">{count(total - items.length)} more. Search to find them.</li>
      )}
      {!total && <li class="remark">{none}</li>}
    </ul>
  );
}

export function Detail(props: { name: string; title: string; children: ComponentChildren }) {
  return (
    <section class="detail" aria-label={props.name}>
      <header>
        <h3>{props.title}</h3>
        <IconButton icon="close" label="Close the details" onClick={() => choose(null)} />
      </header>
      {props.children}
    </section>
  );
}

/** Rows of a name and a value, without those whose value is false or missing. */
export function Facts({ facts }: { facts: Record<string, ComponentChildren> }) {
  return (
    <dl>
      {Object.entries(facts)
        .filter(([, value]) => value)
        .map(([name, value]) => [<dt key={name}>{name}</dt>, <dd key={`${name}:`}>{value}</dd>])}
    </dl>
  );
}
