"""Ask what the area that a cruise left out is to count as."""

import pandas as pd

from bayes_ichthyo.draft.document import Draft, listed
from bayes_ichthyo.survey.samples import Samples

# A cruise that sampled less than this share of the survey's area makes the answer matter.
_LEAST_SHARE = 0.7
# Fewer stations show no area.
_LEAST_TOWS = 10
_CHOICES = (
    'Write "empty" if the ships stopped where the eggs did, or "predicted" if weather or time cut '
    'them short. It may differ by cruise, as in { 3 = "predicted", others = "empty" }.'
)


def draft_unsampled(draft: Draft, samples: Samples) -> None:
    if (shares := _sampled_shares(samples)).min() < _LEAST_SHARE:
        short = shares[shares < _LEAST_SHARE].sort_values()
        found = listed([f"{cruise} sampled {share:.0%}" for cruise, share in short.items()][:8])
        question = f"The cruises covered different areas: cruise {found}. What of the rest?"
        draft.ask("model", "unsampled", f"{question} {_CHOICES}")
    else:
        comment = f"Eggs are predicted in any area that a cruise did not sample. {_CHOICES}"
        draft.offer("model", "unsampled", "empty", comment)


def _sampled_shares(samples: Samples) -> pd.Series:
    """By cruise, of the area that its year's cruises sampled between them."""
    # Imported here, as surveys without a map need neither shapely nor pyproj.
    import shapely

    from bayes_ichthyo.survey.area.sampled import sampled_outline_km
    from bayes_ichthyo.survey.area.survey_cells import project_samples

    shares: dict[object, float] = {}
    if project_samples(samples) is not None:
        for _, tows in samples.frame.dropna(subset="x_km").groupby("year"):
            outlines = {
                cruise: sampled_outline_km(own[["x_km", "y_km"]].to_numpy())
                for cruise, own in tows.groupby("cruise")
                if len(own) >= _LEAST_TOWS
            }
            whole_km2 = shapely.union_all(list(outlines.values())).area
            shares |= {name: own.area / whole_km2 for name, own in outlines.items() if whole_km2}
    return pd.Series(shares, dtype=float)
