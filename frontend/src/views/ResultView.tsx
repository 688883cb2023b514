// What a device or a person reported: any JSON, with its photos shown as photos.
import { useSignal } from "@preact/signals";

const MOST_FIELDS = 20;
const MOST_CHARS = 2000;
// Only what is in the result itself: an address would tell another host who is looking.
const PHOTO = /^data:image\/(jpeg|png|webp);base64,[A-Za-z0-9+/=]+$/;

export function ResultView({ result }: { result: unknown }) {
  const isObject = typeof result === "object" && result !== null && !Array.isArray(result);
  const fields = isObject ? Object.entries(result) : [];
  if (!fields.length) {
    return (
      <div class="result">
        <Value value={result} />
      </div>
    );
  }
  return (
    <ul class="result">
      {fields.slice(0, MOST_FIELDS).map(([name, value]) => (
        <li key={name}>
          <bdi class="name">{name.slice(0, 100)}</bdi> <Value value={value} />
        </li>
      ))}
      {fields.length > MOST_FIELDS && <li>and {fields.length - MOST_FIELDS} more fields</li>}
    </ul>
  );
}

const isPhoto = (value: unknown): value is string => typeof value === "string" && PHOTO.test(value);

function Value({ value }: { value: unknown }) {
  if (isPhoto(value)) return <Photo source={value} />;
  if (Array.isArray(value) && value.length && value.every(isPhoto)) {
    return (
      <>
        {value.slice(0, MOST_FIELDS).map((source, i) => (
          <Photo key={i} source={source} />
        ))}
      </>
    );
  }
  const text = typeof value === "string" ? value : JSON.stringify(value);
  return (
    <bdi class="value">
      {text.slice(0, MOST_CHARS)}
      {text.length > MOST_CHARS && "…"}
    </bdi>
  );
}

function Photo({ source }: { source: string }) {
  const open = useSignal(false);
  const show = (value: boolean) => () => {
    open.value = value;
  };
  return (
    <>
      <button type="button" class="thumbnail" aria-label="Enlarge the photo" onClick={show(true)}>
        <img src={source} alt="" />
      </button>
      {open.value && (
        <dialog
          class="enlarged"
          aria-label="Photo"
          ref={(dialog) => void (dialog?.open || dialog?.showModal())}
          onClose={show(false)}
        >
          <img src={source} alt="As it was reported" />
          <button type="button" onClick={(event) => event.currentTarget.closest("dialog")?.close()}>
            Close
          </button>
        </dialog>
      )}
    </>
  );
}
