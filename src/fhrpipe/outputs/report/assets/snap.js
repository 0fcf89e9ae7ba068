// Finds the fetal QRS complex nearest to a time, in the ECG after maternal cancellation.

const SNAP_S = { reach: 0.1, half: 0.04, context: 10 };
const MIN_TEMPLATE_BEATS = 5;

/**
 * Correlate with a template, the average of the neighbouring beats, so that a new beat gets the
 * same fiducial point. With too few beats, take the largest deflection. Null without a signal.
 */
async function snapToQrs(recording, trace, beats, time) {
  const span = [time - SNAP_S.context, time + SNAP_S.context];
  const { rows, timing } = await loadRows(recording, trace, span);
  const indexOf = (at) => Math.round((at - timing.start) * timing.rate);
  const [reach, half] = [SNAP_S.reach, SNAP_S.half].map((seconds) =>
    Math.round(seconds * timing.rate),
  );
  const lags = Array.from({ length: 2 * half + 1 }, (_, k) => k - half);
  const sum = (items, value) => items.reduce((total, item) => total + (value(item) || 0), 0);
  const templateBeats = between(beats, span)
    .filter((beat) => Math.abs(beat.time - time) > SNAP_S.reach)
    .map((beat) => indexOf(beat.time));

  const leads = rows
    .filter(({ signal }) => signal === rows.at(-1).signal)
    .map(({ samples }) => samples)
    .filter((samples) => Number.isFinite(samples[indexOf(time)]));
  const matchers = leads.map((samples) => {
    const power = sum(samples, (value) => value ** 2);
    if (templateBeats.length < MIN_TEMPLATE_BEATS) return (at) => samples[at] ** 2 / power;
    const template = lags.map((lag) => sum(templateBeats, (at) => samples[at + lag]));
    const level = sum(template, (value) => value) / template.length;
    return (at) => sum(lags, (lag) => (template[lag + half] - level) * samples[at + lag]) / power;
  });
  const first = indexOf(time) - reach;
  const scores = Array.from({ length: 2 * reach + 1 }, (_, k) =>
    sum(matchers, (f) => f(first + k)),
  );
  const best = scores.indexOf(Math.max(...scores));
  if (!(scores[best] > 0)) return null;
  const [before, top, after] = [-1, 0, 1].map((k) => scores[best + k]);
  const fraction = (before - after) / (2 * (before - 2 * top + after)) || 0;
  return timing.start + (first + best + fraction) / timing.rate;
}
