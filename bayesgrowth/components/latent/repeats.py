"""Between rows and animals, which are the same unless an animal was recaptured more than once."""

from dataclasses import replace

import pandas as pd
import pytensor.tensor as pt

from bayesgrowth.model.recaptures import Recaptures, stored
from bayesgrowth.numerics.tensor import Tensor


class Repeats:
    """`last` has each animal's last recapture."""

    def __init__(self, data: Recaptures) -> None:
        tags, self.last, self._data = data.tags, data, data
        self.repeated = tags.animal_count < len(tags)
        if self.repeated:
            last = pd.Series(tags.time_at_liberty).groupby(tags.animal_index).idxmax().to_numpy()
            self._owner, self._last = stored("owner", tags.animal_index), stored("last", last)
            own = {
                x: getattr(data, x)[self._last] for x in ("release", "recapture", "time", "group")
            }
            own |= {"tags": tags.rows(last), "group_index": data.group_index[last]}
            self.last = replace(data, **own, has_repeats=True)

    def spread(self, by_animal: Tensor) -> Tensor:
        return by_animal[self._owner] if self.repeated and by_animal.ndim else by_animal

    def gather(self, by_row: Tensor) -> Tensor:
        return (
            pt.zeros_like(self.last.release)[self._owner].inc(by_row) if self.repeated else by_row
        )

    def scatter(self, values: Tensor) -> Tensor:
        return (
            pt.zeros_like(self._data.release)[self._last].set(values) if self.repeated else values
        )
