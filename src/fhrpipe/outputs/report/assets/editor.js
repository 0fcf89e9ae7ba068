// Correcting beats by pointer and keyboard. `view.cursor` is a time while editing, and else null.

const EDITOR = { nudgeS: 0.004, strideS: 0.05, grabPx: CAN_DRAG ? 9 : 16, dragPx: 5 };

/** Where an unreadable stretch was begun by keyboard, and the message on the last action. */
const editor = { anchor: null, status: "" };

const isEditing = () => view.cursor !== null;
const selected = () => nearest(view.review.marks, view.cursor, 0.001);

const showEditor = () => byId("ecg").scrollIntoView({ block: "nearest" });

function toggleEditing() {
  const centre = middle(view.focus);
  const mark = nearest(view.review.marks, centre, lengthOf(view.focus) / 2);
  view.cursor = isEditing() ? null : (mark?.time ?? toMs(centre));
  editor.anchor = null;
}

/** Put the cursor at a time, and keep it in view. */
function pointAt(time) {
  view.cursor = toMs(clamp(time, ...usedSpan(view.recording)));
  const [margin, [from, to]] = [0.04 * lengthOf(view.focus), view.focus];
  if (view.cursor < from + margin || view.cursor > to - margin) moveEcg(view.cursor);
}

function stepBeat(step) {
  const { marks } = view.review;
  const next = indexAt(marks, view.cursor + step * 0.0005);
  const mark = marks[step < 0 ? next - 1 : next];
  if (mark) pointAt(mark.time);
  else editor.status = "There is no further beat.";
}

function stepInOrder(step) {
  const mark = view.review.stepInOrder(step);
  if (!mark) return (editor.status = "There is no further beat.");
  pointAt(mark.time);
  moveEcg(mark.time);
  const order = Number.isFinite(mark.confidence) ? "least confident" : "least regular";
  editor.status = `No. ${view.review.rank + 1} of ${view.review.detected.length}, ${order} first.`;
}

/** Add a beat near a time, or move one there. */
async function placeBeat(wanted, moved, snap = byId("snap").checked) {
  const { recording, trace, review } = view;
  if (!keptSpans(recording.ecg).some(([from, to]) => from <= wanted && wanted < to))
    return (editor.status = "This file holds no ECG there.");
  const others = review.beats.filter((beat) => beat !== moved);
  const snapped = snap ? await snapToQrs(recording, trace, others, wanted) : null;
  const time = toMs(clamp(snapped ?? wanted, ...usedSpan(recording)));
  const other = nearest(others, time, BEAT_S.apart);
  if (review.isUnreadable(time)) return (editor.status = "That stretch is marked as unreadable.");
  if (other) return (editor.status = `There is a beat at ${clock(other.time, 3)} already.`);
  if (!moved) review.perform("add", time);
  else if (Math.abs(time - moved.time) > (snap ? 0.0025 : 0) || moved.withheld)
    review.perform("move", moved.time, time);
  else return (editor.status = "It lies on its complex already.");
  pointAt(time);
}

/** Add at the cursor. On a withheld beat, accept it; on another, add halfway to the next. */
function addBeat() {
  const [mark, { marks }] = [selected(), view.review];
  if (!mark) return placeBeat(view.cursor);
  if (mark.withheld) return placeBeat(mark.time, null, false);
  const at = marks.indexOf(mark);
  const [before, after] = [mark.time - marks[at - 1]?.time, marks[at + 1]?.time - mark.time];
  return placeBeat(mark.time + (after < 2.5 * (before || after) ? after / 2 : before || 0.4));
}

const withBeat = (action) => () =>
  selected() ? action(selected()) : (editor.status = "Choose a beat first.");

/** Widen a short stretch: programs that read the beats see a gap only in a long RR interval. */
function markUnreadable(span) {
  const length = Math.abs(lengthOf(span));
  view.review.perform(
    "unreadable",
    ...around(middle(span), Math.max(length, BEAT_S.gap)).map(toMs),
  );
  if (length < BEAT_S.gap) editor.status = `It was widened to ${BEAT_S.gap} s, the least.`;
}

function toggleUnreadable() {
  const [{ anchor }, { cursor, review }] = [editor, view];
  editor.anchor = null;
  if (anchor !== null) markUnreadable([anchor, cursor]);
  else if (review.isUnreadable(cursor)) review.perform("readable", cursor);
  else editor.anchor = cursor;
}

function undoOrRedo(back) {
  const [kind, ...times] = view.review.undoOrRedo(back) ?? [];
  if (times.length) pointAt(kind === "move" ? times[back ? 0 : 1] : middle([...times, ...times]));
}

function exportBeats() {
  const { review } = view;
  const href = URL.createObjectURL(new Blob([review.toCsv()], { type: "text/csv" }));
  const fetus = view.trace.choice.match(/, fetus (\d)$/)?.[1];
  // Without "fetal", a name such as `p1.mat` would pass for the mother's.
  const download = `${review.name}_reviewed_fetal_beats${fetus ? `_${fetus}` : ""}.csv`;
  element("a", { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
  review.save(true);
}

const nudge = (step) =>
  withBeat((mark) => placeBeat(mark.time + step * EDITOR.nudgeS, mark, false));

/** By the id of its button, if it has one: each action, and its keys. */
const EDITS = {
  "beat-earlier": [() => stepBeat(-1), "ArrowLeft"],
  "beat-later": [() => stepBeat(1), "ArrowRight"],
  "cursor-earlier": [() => pointAt(view.cursor - EDITOR.strideS), ","],
  "cursor-later": [() => pointAt(view.cursor + EDITOR.strideS), "."],
  "nudge-earlier": [nudge(-1), "Shift+ArrowLeft"],
  "nudge-later": [nudge(1), "Shift+ArrowRight"],
  "snap-beat": [withBeat((mark) => placeBeat(mark.time, mark, true)), "s"],
  "add-beat": [addBeat, "a", "Insert"],
  "delete-beat": [
    withBeat(({ time }) => view.review.perform("delete", time)),
    "d",
    "Delete",
    "Backspace",
  ],
  unreadable: [toggleUnreadable, "u"],
  cancel: [() => (editor.anchor = null), "Escape"],
  "next-doubt": [() => stepInOrder(1), "n"],
  "previous-doubt": [() => stepInOrder(-1), "p"],
  undo: [() => undoOrRedo(true), "Ctrl+z"],
  redo: [() => undoOrRedo(false), "Ctrl+Shift+z", "Ctrl+y"],
  "reset-beats": [() => (view.review.perform("reset"), (editor.status = "Undo brings them back."))],
  "export-beats": [exportBeats],
};

/** A click chooses a beat or adds one. A drag moves a beat, or elsewhere marks a stretch. */
function connectEditor(surface) {
  const [plot, band] = [byId("ecg"), byId("ecg-band")];
  let press = null;
  const release = () => ((band.hidden = true), (press = null));
  const isDrag = (event) => Math.abs(event.clientX - press.x) > EDITOR.dragPx;
  surface.onpointerdown = (event) => {
    if (event.button) return;
    const time = timeAt(event, plot);
    const reach = Math.min((EDITOR.grabPx * lengthOf(view.focus)) / plotWidth(), BEAT_S.apart);
    press = { x: event.clientX, time, mark: nearest(view.review.marks, time, reach) };
    surface.setPointerCapture(event.pointerId);
  };
  surface.onpointermove = (event) => {
    if (!press || !isDrag(event)) return;
    const from = press.mark ? event.clientX - 1 : press.x;
    band.style.left = `${Math.min(from, event.clientX) - surface.getBoundingClientRect().left}px`;
    band.style.width = `${Math.abs(event.clientX - from)}px`;
    band.hidden = false;
  };
  surface.onpointercancel = release;
  surface.onpointerup = (event) => {
    if (!press) return;
    const [{ time, mark }, to, dragged] = [press, timeAt(event, plot), isDrag(event)];
    release();
    act(() => {
      const grabbed = mark && nearest(view.review.marks, mark.time, 0.001);
      if (dragged && grabbed) return placeBeat(to, grabbed);
      pointAt(grabbed && !dragged ? grabbed.time : dragged ? middle([time, to]) : time);
      if (dragged) markUnreadable([time, to]);
      else if (!grabbed && editor.anchor === null && !view.review.isUnreadable(time))
        return placeBeat(time);
    });
  };
}

/** The beat under the cursor, in words. */
function cursorText({ review, cursor }) {
  const [mark, place] = [selected(), clock(cursor, 3)];
  if (editor.anchor !== null)
    return `Unreadable from ${clock(editor.anchor, 1)}: go to its other end, and end it there.`;
  if (!mark) return `${place}: ${review.isUnreadable(cursor) ? "unreadable" : "no beat"}.`;
  const kind = editOf(mark) === "kept" ? "detected" : editOf(mark);
  const interval = mark.time - review.marks[indexAt(review.marks, mark.time) - 1]?.time;
  const parts = [
    `${place}: ${kind} beat`,
    mark.original === mark.time &&
      Number.isFinite(mark.confidence) &&
      `confidence ${mark.confidence.toFixed(3)}`,
    interval <= BEAT_S.gap && `${(60 / interval).toFixed(0)} bpm from the one before`,
  ];
  return `${parts.filter(Boolean).join(", ")}.`;
}

function reviewText({ counts, deleted, unreadable, edited, exported, stored }) {
  const open = counts.withheld ? ` Withheld beats to accept or delete: ${counts.withheld}.` : "";
  if (!edited) return `No edits.${open}`;
  const place = exported ? "Exported." : stored ? "Kept in this browser; not yet exported." : "";
  return (
    `${counts.added} added, ${counts.moved} moved, ${deleted.length} deleted, ` +
    `${unreadable.length} unreadable. ${place}${open} Scores and readings are of the unedited beats.`
  );
}

function drawEditor() {
  const { review, cursor } = view;
  const warning = unexported().some(({ stored }) => !stored)
    ? "This browser cannot keep your edits. Export them before you close or reload the page."
    : review.warning;
  Object.assign(byId("edit-warning"), { textContent: warning, hidden: !warning });
  byId("edit").ariaPressed = String(isEditing());
  byId("editor").hidden = byId("editor-help").hidden = byId("ecg-surface").hidden = !isEditing();
  const others = unexported()
    .filter((item) => item !== review)
    .map(({ title }) => ` Not yet exported: ${title}.`);
  byId("edit-state").hidden = !isEditing() && !review.edited && !others.length;
  byId("edit-state").textContent = reviewText(review) + others.join("");
  if (!isEditing()) return;
  byId("edit-answer").textContent = `${cursorText(view)} ${editor.status}`;
  const verb = review.isUnreadable(cursor) ? "Readable" : "Unreadable";
  byId("unreadable").textContent = editor.anchor === null ? verb : "End here";
  byId("add-beat").textContent = selected()?.withheld ? "Accept" : "Add";
  // Not `disabled`, which would take the keyboard's focus away.
  const idle = {
    undo: !review.steps.length,
    redo: !review.undone.length,
    "reset-beats": !review.edited,
  };
  for (const id of ["delete-beat", "nudge-earlier", "nudge-later"]) idle[id] = !selected();
  for (const [id, state] of Object.entries(idle)) byId(id).ariaDisabled = String(state);
}

/** The strip's content, with the rate that the corrected beats give. */
function withEdits({ content, trace, review }) {
  if (!review?.edited) return content;
  const [name, hue] = trace.lines[0];
  const rate = { name, note: " (edited)", hue, values: review.rate, width: 1.2 };
  const before = { name: "Before the edits", hue: "edited", width: 1, dash: "2px,2px" };
  const rates = content.rates.map((item) => (item.name === name ? { ...item, ...before } : item));
  const shade = { name: "Unreadable", hue: "edited", stretches: review.unreadable };
  const shades = [...content.shades, ...(shade.stretches.length ? [shade] : [])];
  return { ...content, rates: [rate, ...rates], shades };
}

// Even stored edits may not outlast the page: a private window forgets them.
addEventListener("beforeunload", (event) => unexported().length && event.preventDefault());
// Another tab may show the same recording.
addEventListener("storage", ({ key }) => {
  if (REVIEWS.has(key)) update(() => REVIEWS.get(key).load());
});
