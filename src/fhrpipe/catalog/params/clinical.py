"""Settings of the clinical reading of a fetal rate: its events, variability and coincidence."""

from dataclasses import dataclass

from fhrpipe.catalog.params.base import Settings, setting


@dataclass(frozen=True, kw_only=True)
class ClinicalParams(Settings):
    """An event is an acceleration or a deceleration. Its thresholds are those of FIGO 2015."""

    event_bpm: float = setting(
        15.0, "An event departs from the baseline by more than this", low=8, high=60
    )
    event_s: float = setting(15.0, "An event lasts longer than this", low=5, high=120)
    dropout_s: float = setting(
        10.0, "Longest loss of signal that does not end an event", low=0, high=30
    )
    min_beat_confidence: float = setting(
        0.9, "Minimum confidence of a beat that enters RMSSD and SDNN", low=0, high=1
    )
    coincidence_bpm: float = setting(
        5.0, "Fetal and maternal rates coincide when they are this close", low=0, high=30
    )
    gestation_weeks: float = setting(
        0.0,
        "Gestational age, or 0 if unknown. Before 32 weeks an acceleration is 10 bpm for 10 s",
        low=0,
        high=45,
    )
