// A person's corrections of one trace's beats: a list of steps, kept in the browser's storage.
// A mark is a beat, shown or withheld, with its time in seconds.
// `io/references/reviewed.py` reads the list that they are exported as.

/** Times within `same` are one beat. RR intervals start at `apart`, and give a rate to `gap`. */
const BEAT_S = { same: 0.05, apart: 0.15, gap: 2 };

const toMs = (time) => Math.round(time * 1000) / 1000;

/** The index of the first mark at or after a time. */
function indexAt(marks, time) {
  let [low, high] = [0, marks.length];
  while (low < high) {
    const half = (low + high) >> 1;
    if (marks[half].time < time) low = half + 1;
    else high = half;
  }
  return low;
}

const between = (marks, [from, to]) => marks.slice(indexAt(marks, from), indexAt(marks, to));

function nearest(marks, time, reach) {
  const distance = (mark) => Math.abs(mark.time - time);
  return between(marks, [time - reach, time + reach]).sort((a, b) => distance(a) - distance(b))[0];
}

/** A method's beats as marks. `original` is the detected time, and null for an added beat. */
function marksOf(trace) {
  const marks = (times, confidences, withheld) =>
    Array.from(times ?? [], (time, k) => ({
      time,
      original: time,
      confidence: confidences?.[k],
      withheld,
    }));
  return [
    ...marks(trace.beats, trace.beat_confidence, false),
    ...marks(trace.withheld_beats, trace.withheld_confidence, true),
  ].sort((a, b) => a.time - b.time);
}

/** Sort marks by confidence or, without one, by the ratio of the RR intervals beside them. */
function leastConfidentFirst(marks) {
  const irregularity = (k) => {
    const [before, current, after] = [k - 1, k, k + 1].map((at) => marks[at]?.time);
    return Math.abs(Math.log((after - current) / (current - before))) || 0;
  };
  return marks
    .map((mark, k) => [
      mark,
      Number.isFinite(mark.confidence) ? mark.confidence : 2,
      irregularity(k),
    ])
    .sort((a, b) => a[1] - b[1] || b[2] - a[2])
    .map(([mark]) => mark);
}

const editOf = ({ time, original, withheld }) =>
  withheld ? "withheld" : original === null ? "added" : original === time ? "kept" : "moved";

const REVIEWS = new Map();
const keyStart = (recordingKey) => `fhrpipe review ${recordingKey} `;

/** The reviews of this report that are not exported, also those of an earlier visit. */
function unexported() {
  const starts = [...byId("recording").options].map(({ dataset }) => keyStart(dataset.key));
  const reviews = [...REVIEWS.values()];
  try {
    for (const key of Object.keys(localStorage))
      if (!REVIEWS.has(key) && starts.some((start) => key.startsWith(start)))
        reviews.push({ ...JSON.parse(localStorage.getItem(key)), stored: true });
  } catch {
    // The storage cannot be read. Each review warns of that when it is opened.
  }
  return reviews.filter(({ exported }) => !exported);
}

/** A trace's review. Its key holds the ECG files' checksums, so it fits no other recording. */
function reviewOf(recording, trace) {
  const key = keyStart(recording.key) + JSON.stringify([trace.method, trace.choice]);
  if (!REVIEWS.has(key)) REVIEWS.set(key, new Review(key, recording, trace));
  return REVIEWS.get(key);
}

/** The edits of one trace, with undo and redo, and the beats and rate that result. */
class Review {
  steps = [];
  undone = [];
  /** Whether the steps are in the browser's storage, and in a file. */
  stored = true;
  exported = true;
  warning = "";
  /** The current position in `order`, which lists the beats, the least confident first. */
  rank = -1;

  constructor(key, recording, trace) {
    const { name } = recording;
    Object.assign(this, { key, name, span: usedSpan(recording), lead: trace.lead_name });
    Object.assign(this, { method: trace.estimator, chain: trace.method });
    this.title = `${name}, ${trace.method}, ${trace.lead_name}`;
    this.detected = marksOf(trace);
    this.basis = `${this.detected.length} ${this.detected.reduce((sum, { time }) => sum + time, 0)}`;
    this.load();
  }

  load() {
    try {
      const kept = JSON.parse(localStorage.getItem(this.key));
      if (kept) ({ steps: this.steps, undone: this.undone, exported: this.exported } = kept);
      if (kept?.steps.length && kept.basis !== this.basis)
        this.warning =
          "These edits were made in a report whose beats differ from this one's. Check them.";
      this.replay();
    } catch {
      [this.steps, this.undone] = [[], []];
      this.warning = "Earlier edits, if there are any, cannot be read from this browser's storage.";
      this.replay();
    }
  }

  save(exported = false) {
    this.exported = exported || !this.edited;
    const { steps, undone, basis, title } = this;
    try {
      const kept = { steps, undone, basis, title, exported: this.exported };
      localStorage.setItem(this.key, JSON.stringify(kept));
      this.stored = true;
    } catch {
      this.stored = false;
    }
  }

  perform(...step) {
    this.steps.push(step);
    this.undone = [];
    this.replay();
    this.save();
  }

  /** Undo or redo a step, and return it. */
  undoOrRedo(back) {
    const [from, to] = back ? [this.steps, this.undone] : [this.undone, this.steps];
    if (!from.length) return null;
    to.push(from.pop());
    this.replay();
    this.save();
    return to.at(-1);
  }

  /** Apply every step to the method's beats. A mark in an unreadable stretch is hidden. */
  replay() {
    let [marks, deleted, unreadable] = [[...this.detected], [], []];
    const take = (time) => {
      const mark = nearest(marks, time, BEAT_S.same);
      if (mark) marks.splice(indexAt(marks, mark.time), 1);
      return mark;
    };
    // A new beat replaces any mark that is too close to be a separate beat, even a withheld one.
    const put = (mark) => {
      const [first, last] = [-1, 1].map((side) => indexAt(marks, mark.time + side * BEAT_S.apart));
      const replaced = marks.splice(first, last - first, mark);
      deleted.push(...replaced.filter((item) => !item.withheld && item.original !== null));
    };
    const STEPS = {
      add: (time) => put({ time, original: null }),
      move: (from, time) => {
        const mark = take(from);
        put(mark && !mark.withheld ? { ...mark, time } : { time, original: null });
      },
      delete: (time) => {
        const mark = take(time);
        if (mark && mark.original !== null) deleted.push(mark);
      },
      unreadable: (...span) => {
        const edges = [span, ...unreadable.filter((item) => overlaps(item, span))].flat();
        unreadable = unreadable.filter((item) => !overlaps(item, span));
        unreadable.push([Math.min(...edges), Math.max(...edges)]);
      },
      readable: (time) =>
        (unreadable = unreadable.filter(([from, to]) => time < from || time > to)),
      reset: () => ([marks, deleted, unreadable] = [[...this.detected], [], []]),
    };
    for (const [kind, ...times] of this.steps) STEPS[kind](...times);
    this.unreadable = unreadable.sort((a, b) => a[0] - b[0]);
    this.deleted = deleted.map(({ original }) => original).sort((a, b) => a - b);
    this.marks = marks.filter(({ time }) => !this.isUnreadable(time));
    this.beats = this.marks.filter(({ withheld }) => !withheld);
    this.counts = { added: 0, moved: 0, kept: 0, withheld: 0 };
    for (const mark of this.marks) this.counts[editOf(mark)]++;
    this.edited = this.counts.added + this.counts.moved + deleted.length + unreadable.length > 0;
    this.rate = this.edited ? this.rateOfBeats() : null;
  }

  isUnreadable(time) {
    return this.unreadable.some(([from, to]) => from <= time && time <= to);
  }

  /** As `core/rates.py`: 60 / the interval that holds each sample. None beside a withheld beat. */
  rateOfBeats() {
    const rate = new Float64Array(Math.ceil(this.span[1] * TRACE_HZ)).fill(NaN);
    for (let k = 1; k < this.marks.length; k++) {
      const pair = this.marks.slice(k - 1, k + 1);
      const [from, to] = pair.map(({ time }) => time);
      if (to - from <= BEAT_S.gap && !pair.some(({ withheld }) => withheld))
        rate.fill(60 / (to - from), Math.ceil(from * TRACE_HZ), Math.ceil(to * TRACE_HZ));
    }
    return rate;
  }

  /** Step to the next less or more confident beat that is still as the method left it. */
  stepInOrder(step) {
    this.order ??= leastConfidentFirst(this.detected);
    for (let rank = this.rank + step; this.order[rank]; rank += step) {
      const mark = this.order[rank];
      if (this.marks[indexAt(this.marks, mark.time)] !== mark) continue;
      this.rank = rank;
      return mark;
    }
    return null;
  }

  /** Export the beats. All else is in `#` lines, so a program that skips those reads just beats. */
  toCsv() {
    const text = (time) => time.toFixed(3);
    // A comma or a quote would let a name begin a spreadsheet's cell, and so a formula.
    const header = (key, value) => `# ${key}: ${value.replace(/[\s,;"]+/g, " ")}`;
    const row = (mark) =>
      [text(mark.time), editOf(mark), editOf(mark) === "moved" ? text(mark.original) : ""].join(
        ",",
      );
    return [
      "# fhrpipe reviewed beats",
      header("version", "1"),
      header("recording", this.name),
      header("span_s", this.span.map(text).join(" ")),
      ...(this.detected.length ? [header("method", this.method), header("chain", this.chain)] : []),
      header("lead", this.lead),
      ...this.unreadable.map((span) => header("unreadable_s", span.map(text).join(" "))),
      ...this.deleted.map((time) => header("deleted_s", text(time))),
      ...this.marks.filter((mark) => mark.withheld).map((m) => header("undecided_s", text(m.time))),
      "time_s,edit,was_s",
      ...this.beats.map(row),
      "",
    ].join("\n");
  }
}
