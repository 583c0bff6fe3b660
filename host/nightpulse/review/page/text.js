// Words and numbers for the screen. Strings only ever become text nodes, never markup.

export function element(tag, ...content) {
  const [name, ...classes] = tag.split(".");
  const made = document.createElement(name);
  made.classList.add(...classes);
  made.append(...content);
  return made;
}

export function elapsed(seconds, decimals = 0) {
  const rounded = Number(Math.abs(seconds).toFixed(decimals));
  const minutes = String(Math.floor(rounded / 60) % 60).padStart(2, "0");
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return `${seconds < 0 && rounded ? "−" : ""}${Math.floor(rounded / 3600)}:${minutes}:${rest}`;
}

// As UTC, so that the browser's own time zone and summer time change nothing.
export const clock = (start, seconds) => new Date(Date.parse(`${start}Z`) + 1000 * seconds).toISOString().slice(11, 19);

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
