"""A setting that `replace` dropped by the way."""

import json

import xarray as xr

from bayes_ichthyo.common.display import listed
from bayes_ichthyo.survey.spec import SurveySpec


def note_lost_settings(survey: xr.Dataset, old: SurveySpec, new: SurveySpec) -> None:
    """A new `filter` takes the place of the whole of the old one, which is easily overlooked.
    An empty one, or another file, shows that this was meant."""
    if new.file is not old.file:
        return
    for key in ("filter", "fill", "columns"):
        before, after = getattr(old, key), getattr(new, key)
        if after and (lost := [name for name in before if name not in after]):
            caution = (
                f"replace() gave survey.{key} anew, and so dropped its setting for {listed(lost)}. "
                f"To keep that, repeat it in the new {key}."
            )
            for name in ("cautions", "notes"):
                survey.attrs[name] = json.dumps([*json.loads(survey.attrs[name]), caution])
