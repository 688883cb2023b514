import type { ComponentChildren } from "preact";
import { useEffect, useLayoutEffect, useRef } from "preact/hooks";
import { browsing } from "./overview";

interface Props {
  title: string;
  /** A smaller line of the heading, above the title. */
  over?: string;
  showsOpenTasks?: boolean;
  children: ComponentChildren;
}

/** Its heading takes the focus, so that a screen reader says what has come up. */
export function Screen({ title, over, showsOpenTasks = false, children }: Props) {
  const heading = useRef<HTMLHeadingElement>(null);
  useLayoutEffect(() => {
    document.title = `${over ? `${over}: ` : ""}${title} · Covey`;
    heading.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [title, over]);
  useEffect(() => {
    browsing.value = showsOpenTasks;
  }, [showsOpenTasks]);
  return (
    <>
      <h1 ref={heading} tabIndex={-1}>
        {over && <small>{over} </small>}
        <bdi>{title}</bdi>
      </h1>
      {children}
    </>
  );
}

export function Problem({ text }: { text: string }) {
  return text ? (
    <p class="notice bad" role="alert">
      {text}
    </p>
  ) : null;
}
