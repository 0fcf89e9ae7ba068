"""Assign the settings of `--set` and `params=` to the processing steps that they are meant for."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from fhrpipe.catalog.params.base import Params, Settings
from fhrpipe.catalog.variants import split_variant
from fhrpipe.core.arguments import describe_value
from fhrpipe.core.errors import InputError, suggest


def assign_to_steps(
    params: object, steps: Mapping[str, Settings], main_step: str
) -> dict[str, dict[str, Any]]:
    """Return the user's settings as {step: {setting: value}}.

    Parameters
    ----------
    params
        None or a mapping. Each key is `step.setting`, a step with a mapping of its settings, or a
        setting alone. That belongs to `main_step`, or else to the only step that has it.
    steps
        The default settings of each step that runs, by its name.
    main_step
        The estimator, or "clinical" where only a trace is analysed.
    """
    if not isinstance(params, Mapping | None):
        raise InputError(f"params must be a dict of settings, not {describe_value(params)}")
    setting_names = {
        split_variant(step)[0]: [field.name for field in fields(settings)]
        for step, settings in steps.items()
    }
    # A method that is built on another one also takes settings under that method's name.
    base_methods = (step.built_on() for step in steps.values() if isinstance(step, Params))
    step_names = [*setting_names, *filter(None, base_methods)]
    assigned: dict[str, dict[str, Any]] = {}
    for key, value in (params or {}).items():
        step, _, name = str(key).rpartition(".")
        values = {name: value}
        if not step and name not in setting_names[main_step] and isinstance(value, Mapping):
            step, values = name, dict(value)
        step = step or _step_with(name, setting_names, main_step)
        if step not in step_names:
            hint = suggest(step, step_names)
            raise InputError(f"{key}: no step named {step!r} runs here; {hint}")
        assigned.setdefault(step, {}).update(values)
    return assigned


def _step_with(setting: str, setting_names: Mapping[str, list[str]], main_step: str) -> str:
    steps = [step for step, names in setting_names.items() if setting in names]
    if main_step in steps or not steps:
        return main_step
    if len(steps) > 1:
        options = " or ".join(f"{step}.{setting}" for step in steps)
        raise InputError(f"several steps have the setting {setting!r}; write {options}")
    return steps[0]
