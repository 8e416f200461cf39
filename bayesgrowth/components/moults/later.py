"""Later recaptures, which the models of moults set aside."""

import numpy as np

from bayesgrowth.tags import Tags

LATER = "it is a later recapture of its animal"


def is_later(tags: Tags) -> np.ndarray:
    """An animal's recaptures share its moults, so the later ones are not separate evidence."""
    soonest = tags.table.groupby(tags.animal_index)["time_at_liberty"].transform("min")
    return tags.time_at_liberty > soonest.to_numpy()
