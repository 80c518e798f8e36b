// Requests to the bench, and the notice that shows why one was refused.

import { $ } from "./text.js";

const NOTICE_MS = 8000;
let noticeTimer;

/** Fires "change" after each accepted command, so that the page need not wait for its next round. */
export const commands = new EventTarget();

export async function request(path, options) {
  const response = await fetch(path, options);
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

export async function get(path) {
  return (await request(path)).json();
}

/** Resolves to the answer, or to nothing once the refusal is on show. */
export async function post(path, body = {}) {
  try {
    const answer = await (await request(path, { method: "POST", body: JSON.stringify(body) })).json();
    $("#refusal").hidden = true;
    commands.dispatchEvent(new Event("change"));
    return answer;
  } catch (error) {
    notify(error.message);
  }
}

export function notify(text) {
  const notice = $("#refusal");
  const hide = () => (notice.hidden = true);
  Object.assign(notice, { textContent: text, hidden: false, onclick: hide });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(hide, NOTICE_MS);
}

export function onSubmit(form, handle) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    handle(form.elements);
  });
}
