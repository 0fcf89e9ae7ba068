"""The title and the meaning of every flag that fhrpipe raises, for the report and the manual."""

from typing import NamedTuple


class FlagDescription(NamedTuple):
    title: str
    meaning: str


_ESTIMATION = {
    "out-of-range": FlagDescription(
        "Rate out of range",
        "A fetal rate lies outside the range that `track` follows: seven RR intervals average over "
        "260 bpm, counting any skipped beats, or clear beats come regularly at 15–40 bpm. The "
        "sentence says which. A single premature beat may be faster.",
    ),
    "implausible-rates": FlagDescription(
        "Implausible rates",
        "The hearts are too fast, and their QRS complexes too narrow, for a mother and her fetus, "
        "but would be ordinary at half the sampling rate. Neither rate is given. Check the "
        "sampling rate.",
    ),
    "lone-heart": FlagDescription(
        "Lone heart",
        "No maternal ECG is seen, and the only heart is shown as the fetus. It may be the "
        "mother's, if the sampling rate is stated too high.",
    ),
    "machine-regular": FlagDescription(
        "Regular as a machine",
        "A train of pulses is as regular as a clock, like that of a stimulator or of a simulation "
        "at a fixed rate. It is shown as the fetus only if it is clear, looks like a fetal ECG, "
        "and has no naturally varying heart beside it.",
    ),
    "twins": FlagDescription(
        "Second fetus",
        "A second fetal heart is seen, but only one is followed.",
    ),
    "twin-identity": FlagDescription(
        "Twins may be swapped",
        "The twins may have changed places. Either their beats differ by less than 1.5 standard "
        "deviations of the noise, or both were lost where two blocks join.",
    ),
    "no-fetal-signal": FlagDescription(
        "No heartbeat behind the rate",
        "A method other than `track` gives a rate, but its input does not repeat at that rate. The "
        "rate is kept for scoring, and the clinical reading counts it as signal loss.",
    ),
}
_READING = {
    "signal-loss": FlagDescription(
        "Signal lost",
        "There is no fetal rate for over 20 % of the time.",
    ),
    "deceleration-not-excluded": FlagDescription(
        "Deceleration not excluded",
        "A gap, or a stretch that is left out as a false signal, could hide a deceleration. The "
        "FIGO class is then never `normal`, and counts of decelerations are lower bounds.",
    ),
    "false-signal": FlagDescription(
        "False signal",
        "At least 15 s of a monitor's trace are not the fetal rate: they are maternal, halved, "
        "doubled or spikes. Every measure leaves them out.",
    ),
    "maternal-rate": FlagDescription(
        "Rates coincide",
        "The trace may be the mother's: the fetal and maternal rates coincide for 5 s or more, or "
        "the name of a list of beats says that they are hers.",
    ),
    "sensors-disagree": FlagDescription(
        "Sensors disagree",
        "Two fetal sensors of a CTG differ by over 10 bpm for 10 s and a fifth of their common "
        "time. They may follow twins, so only one is read.",
    ),
    "sinusoidal": FlagDescription(
        "Sinusoidal pattern",
        "The rate is a smooth, regular wave of 3 to 5 cycles a minute, for 30 minutes or more.",
    ),
    "irregular-rhythm": FlagDescription(
        "Irregular rhythm",
        "At least 2 % of the beats, and at least five, are premature, lie in an abrupt run, or "
        "follow a pause that no premature beat explains. This is judged for the whole recording "
        "and for each 10-minute period.",
    ),
    "missed-beats": FlagDescription(
        "Pauses or missed beats",
        "Some RR intervals are so long that a beat may have been missed. They may also be true "
        "pauses, which would make the rhythm irregular. They are listed in `missed_s`.",
    ),
    "tachysystole": FlagDescription(
        "Tachysystole",
        "There are more than five contractions in each of two successive 10-minute periods, or in "
        "10 minutes on average over half an hour.",
    ),
    "faint-toco": FlagDescription(
        "Faint toco",
        "Contractions may be undercounted, as with a loose belt: half the usual height threshold "
        "would find twice as many, and at least five more.",
    ),
}
_REFERENCE = {
    "reference-maternal": FlagDescription(
        "Reference may be the mother's",
        "The reference has over 60 % of the maternal beats that were found, or has the maternal "
        "rate for that share of the time.",
    ),
    "reference-shifted": FlagDescription(
        "Reference shifted",
        "The reference fits unmistakably at another lag, which the sentence names. That lag is "
        "over 50 ms away for beats, or over 3 s for a rate.",
    ),
    "reference-unaligned": FlagDescription(
        "Reference not aligned",
        "The offset `auto` found no unmistakable lag, so the reference was not shifted.",
    ),
    "reference-sparse": FlagDescription(
        "Sparse reference",
        "The reference gives a rate for under half of the recording.",
    ),
    "reference-from-method": FlagDescription(
        "Reference made from this method",
        "The reference is the scored method's own `beats.csv` or `fhr.csv`, or was corrected from "
        "its beats, so uncorrected errors count as right. A renamed result is recognised by its "
        "beats.",
    ),
}
_REVIEW = {
    "review-unfinished": FlagDescription(
        "Review unfinished",
        "In an export of the beat editor, some withheld beats were neither accepted nor deleted. "
        "They count as gaps.",
    ),
    "review-refused": FlagDescription(
        "Review not used",
        "The export that the sample sheet names is damaged, missing or of another recording, so "
        "the findings are the method's own.",
    ),
    "not-reviewed": FlagDescription(
        "Not reviewed",
        "An export that is used as an external result does not cover this stretch, or has a gap "
        "there. The stretch is not scored.",
    ),
}

FLAGS_BY_TOPIC = {
    "Finding the fetal heart": _ESTIMATION,
    "The clinical reading": _READING,
    "The reference": _REFERENCE,
    "Reviewed beats": _REVIEW,
}
FLAGS = {code: flag for flags in FLAGS_BY_TOPIC.values() for code, flag in flags.items()}


def flag_title(code: str) -> str:
    """Return a flag's title. That of a plug-in's flag is made from its code."""
    return FLAGS[code].title if code in FLAGS else code.replace("-", " ").capitalize()
