"""A case with more or less load."""

import numpy as np
from numpy.typing import ArrayLike

from acprice.case.case import Case


def with_scaled_load(case: Case, factor: ArrayLike) -> Case:
    """Every fixed load, real and reactive, times one factor or one for each period."""
    by_period = np.broadcast_to(factor, case.periods)
    loads = (
        load.model_copy(
            update={key: tuple((by_period * getattr(load, key)).tolist()) for key in ("p_mw", "q_mvar")}
        )
        for load in case.loads
    )
    return case.replace(loads=tuple(loads))
